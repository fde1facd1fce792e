"""Writes the report as one HTML page, and its findings as Markdown with the picture that opens them."""

from fairolh.atomic import write_text
from fairolh.study.build.jobs.specs import ReportSpec
from fairolh.study.report.content import gather
from fairolh.study.report.markdown import as_markdown
from fairolh.study.report.page import as_html


def run(spec: ReportSpec, inputs: list[str], outputs: list[str]) -> None:
    content = gather(spec.config, spec.exhibits, inputs)
    write_text(outputs[0], as_html(content))
    write_text(outputs[1], as_markdown(content))
    write_text(outputs[2], content.idea)
