from .folder import write_folder as write_folder
from .generation import (
    REPORT_NAME as REPORT_NAME,
    generate as generate,
    project_of as project_of,
    write_files as write_files,
)
from .limits import earlier_protocol as earlier_protocol, with_kept_limits as with_kept_limits
from .report.html import inline_figure as inline_figure, render_page as render_page
from .report.methods import methods_paragraph as methods_paragraph
from .report.outlook import condition_rows as condition_rows
from .report.summary import rhythm_gate_is_on as rhythm_gate_is_on, summary_rows as summary_rows
from .report.verdict import (
    HEADLINES as HEADLINES,
    Verdict as Verdict,
    objections as objections,
    verdict_of as verdict_of,
)
