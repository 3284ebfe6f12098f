"""The signs that a server sent only a part of what was asked for."""

from __future__ import annotations

import re

from ._workspace import Workspace

_SIGNS = {
    r'exceededtransferlimit"\s*:\s*"?true': "the server set exceededTransferLimit",
    r'"rel"\s*:\s*"next"': "it links to a next page",
    r'remark"?\s*[:>]\s*"?\s*runtime error': "Overpass reported a runtime error",
}


def check(text: str, count: int | None, workspace: Workspace) -> None:
    """Warns of them in JSON or XML, in lower case, that holds `count` features."""

    def number(key: str) -> int | None:
        found = re.search(key + r'"?\s*[:=]\s*"?(\d{1,18})', text)
        return int(found[1]) if found else None

    causes = [cause for sign, cause in _SIGNS.items() if re.search(sign, text)]
    count = number("numberreturned") if count is None else count
    total = number("numbermatched") or number("totalfeatures")
    if count is not None and total is not None and count < total:
        causes = [f"it has {count:,} of {total:,} features"]
    if causes:
        workspace.warnings.append(
            f"is a download that was cut short ({causes[0]}), so buildings are missing: fetch "
            "every page, or a smaller area"
        )
