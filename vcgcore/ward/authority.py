"""A ward's certificate authority."""

import ipaddress
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Self

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

# Nothing expires. A wrong clock or a forgotten renewal must not cut a ward off from its beds.
_ALWAYS = datetime(1970, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
_PEM = serialization.Encoding.PEM


class Authority:
    """What it issues is PEM: a new private key, then its certificate."""

    def __init__(self, secret: ec.EllipticCurvePrivateKey, certificate: x509.Certificate) -> None:
        self._secret = secret
        self._certificate = certificate

    @classmethod
    def new(cls, ward_id: str) -> Self:
        secret, name = _new_secret(), _named(f"VCG Monitor ward {ward_id}")
        usage = x509.KeyUsage(
            digital_signature=False,
            content_commitment=False,
            key_encipherment=False,
            data_encipherment=False,
            key_agreement=False,
            key_cert_sign=True,
            crl_sign=True,
            encipher_only=False,
            decipher_only=False,
        )
        certificate = (
            _draft(name, name, secret, x509.random_serial_number())
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(usage, critical=True)
            .sign(secret, hashes.SHA256())
        )
        return cls(secret, certificate)

    @classmethod
    def from_pem(cls, pem: bytes) -> Self:
        secret = serialization.load_pem_private_key(pem, None)
        if not isinstance(secret, ec.EllipticCurvePrivateKey):
            raise ValueError("not an elliptic-curve key")
        return cls(secret, x509.load_pem_x509_certificate(pem))

    @property
    def certificate_pem(self) -> bytes:
        return self._certificate.public_bytes(_PEM)

    @property
    def pem(self) -> bytes:
        return _secret_pem(self._secret) + self.certificate_pem

    def issue_to_client(self, identity: str, serial: int) -> bytes:
        usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH])
        return self._issue(identity, serial, usage)

    def issue_to_broker(self, host: str) -> bytes:
        name: x509.GeneralName
        try:
            name = x509.IPAddress(ipaddress.ip_address(host))
        except ValueError:
            name = x509.DNSName(host)
        usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
        serial = x509.random_serial_number()
        return self._issue("broker", serial, usage, x509.SubjectAlternativeName([name]))

    def revocation_list(self, serials: Iterable[int]) -> bytes:
        revoked = [x509.RevokedCertificateBuilder(n, _ALWAYS[0]).build() for n in serials]
        builder = x509.CertificateRevocationListBuilder(
            self._certificate.subject, *_ALWAYS, revoked_certificates=revoked
        )
        return builder.sign(self._secret, hashes.SHA256()).public_bytes(_PEM)

    def _issue(self, name: str, serial: int, *extensions: x509.ExtensionType) -> bytes:
        secret = _new_secret()
        draft = _draft(_named(name), self._certificate.subject, secret, serial)
        issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(self._secret.public_key())
        for extension in (x509.BasicConstraints(ca=False, path_length=None), issuer, *extensions):
            draft = draft.add_extension(extension, critical=False)
        return _secret_pem(secret) + draft.sign(self._secret, hashes.SHA256()).public_bytes(_PEM)


def certificates_in(pem: bytes) -> str:
    """Without any private key that the file also holds. Raises ValueError if there are none."""
    return b"".join(c.public_bytes(_PEM) for c in x509.load_pem_x509_certificates(pem)).decode()


def serial_in(pem: bytes) -> int:
    return x509.load_pem_x509_certificate(pem).serial_number


def _new_secret() -> ec.EllipticCurvePrivateKey:
    return ec.generate_private_key(ec.SECP256R1())


def _secret_pem(secret: ec.EllipticCurvePrivateKey) -> bytes:
    layout = serialization.PrivateFormat.PKCS8
    return secret.private_bytes(_PEM, layout, serialization.NoEncryption())


def _named(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])


def _draft(
    subject: x509.Name, issuer: x509.Name, secret: ec.EllipticCurvePrivateKey, serial: int
) -> x509.CertificateBuilder:
    public = secret.public_key()
    return x509.CertificateBuilder(issuer, subject, public, serial, *_ALWAYS).add_extension(
        x509.SubjectKeyIdentifier.from_public_key(public), critical=False
    )
