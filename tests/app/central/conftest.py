from tests.ward.conftest import admit, mosquitto, stack, ward, watch  # noqa: F401
