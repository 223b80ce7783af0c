"""An export as JUnit XML: one test for each model."""

from xml.etree import ElementTree

from modalspice.analyses.export.result import Export
from modalspice.models.errors import printable


def junit_text(result: Export) -> bytes:
    """A failed check is a failure; a bad source, or trouble with ngspice, is an error."""
    cases = [case for case in result.outcomes if case.status not in ("kept", "removed")]
    counts = {
        "tests": str(len(cases)),
        "failures": str(sum(case.exit_code == 1 for case in cases)),
        "errors": str(sum(case.exit_code > 1 for case in cases)),
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="modalspice export", skipped="0")
    for case in cases:
        source = printable(case.source.as_posix())
        name = case.name or source
        test = ElementTree.SubElement(suite, "testcase", classname=source, name=name, file=source)
        if case.exit_code:
            tag, message = "failure" if case.exit_code == 1 else "error", printable(case.message)
            ElementTree.SubElement(test, tag, message=message).text = message
        if case.report:
            said = printable(f"{case.status}; report: {case.report}")
            ElementTree.SubElement(test, "system-out").text = said
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
