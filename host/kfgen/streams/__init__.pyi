from .writer import RecordingWriter as RecordingWriter, check_new as check_new
