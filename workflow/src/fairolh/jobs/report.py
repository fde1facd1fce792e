"""Writes the report as one HTML page, and its findings as Markdown with the picture that opens them."""

from fairolh.files.atomic import write_text
from fairolh.jobs.specs import ReportSpec
from fairolh.report.content import gather
from fairolh.report.markdown import as_markdown
from fairolh.report.page import as_html


def run(spec: ReportSpec, inputs: list[str], outputs: list[str]) -> None:
    content = gather(spec, inputs)
    write_text(outputs[0], as_html(content))
    write_text(outputs[1], as_markdown(content))
    write_text(outputs[2], content.idea)
