"""Writing certificates: claims with hints, from which `exact_tv.checker` proves them again.

Everything here only chooses. A fault in it costs time or a refusal, never a false certificate.
"""

from exact_tv.certificates.writing import certify, certify_refutation, write_certificate

__all__ = ["certify", "certify_refutation", "write_certificate"]
