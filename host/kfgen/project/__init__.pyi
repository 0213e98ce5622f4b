from .folder import write_folder as write_folder
from .generation import REPORT_NAME as REPORT_NAME, generate as generate, project_of as project_of
from .report.summary import summary_rows as summary_rows
from .report.verdict import HEADLINES as HEADLINES, verdict_of as verdict_of
