"""What a check found."""


def failed(result):
    return {row.name for row in result.rows if not row.passed}
