"""`python -S -m checker FILE` exits with 0 if the claim is proved, 1 if not, 2 if FILE is no certificate."""

import sys
from pathlib import Path

status = 2  # Python's own status for a crash is 1, which would read as a verdict
try:
    from .verdict import check

    verdict, words = check(Path(sys.argv[1]).read_bytes()) if len(sys.argv) == 2 else (2, "give one FILE")
    print(words, flush=True)
    status = verdict
except Exception as error:
    print(f"no verdict: {type(error).__name__}: {error}", file=sys.stderr)
finally:
    sys.exit(status)
