from .folder import write_folder as write_folder
from .generation import REPORT_NAME as REPORT_NAME, generate as generate, project_of as project_of
from .report.html import inline_figure as inline_figure, render_page as render_page
from .report.methods import methods_paragraph as methods_paragraph
from .report.summary import summary_rows as summary_rows
from .report.verdict import HEADLINES as HEADLINES, verdict_of as verdict_of
