"""SigMF recordings, written without the product or the sigmf package."""

import json
from pathlib import Path


def write_sigmf(raw, datatype="cf32_le", captures=({"core:sample_start": 0},), name="in", bare=False, **fields):
    """`bare` leaves out the version and the annotations, as some recorders do."""
    fields = {"datatype": datatype, "sample_rate": 1e6} | ({} if bare else {"version": "1.0.0"}) | fields
    document = {"global": {f"core:{key}": value for key, value in fields.items()}, "captures": captures}
    Path(f"{name}.sigmf-meta").write_text(json.dumps(document | ({} if bare else {"annotations": []})))
    Path(f"{name}.sigmf-data").write_bytes(raw)


def write_tuned(name, samples, rate, centres):
    """`centres` gives the recorder's frequency from each sample on."""
    captures = [{"core:sample_start": start, "core:frequency": centre} for start, centre in centres.items()]
    write_sigmf(samples.astype("<c8").tobytes(), captures=captures, name=name, bare=True, sample_rate=rate)
