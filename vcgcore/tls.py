"""What the ward and hospital links accept of a server's certificate, on every version of Python."""

import ssl


def client_context() -> ssl.SSLContext:
    """A context that checks the server's name and chain. It trusts no authority yet.

    Any authority that it is then given vouches by itself, as a hospital hands out its issuing
    authority and not its root. The strict checks that Python 3.13 turns on stay off: they refuse
    the many private authorities that were made without a key usage.
    """
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.verify_flags = ssl.VERIFY_X509_TRUSTED_FIRST | ssl.VERIFY_X509_PARTIAL_CHAIN
    return context
