"""A ward's MQTT topics, and who may use which. Every topic begins with the name of its writer."""

from dataclasses import dataclass

from vcgcore.ward.keys import role_of

ANY = "+"


@dataclass(frozen=True)
class Topics:
    ward_id: str

    def _of(self, writer: str, *rest: str) -> str:
        return "/".join(("vcgmon", self.ward_id, writer, *rest))

    def presence(self, bed: str) -> str:
        """Retained: whether the bed has a patient."""
        return self._of(bed, "presence")

    def frames(self, bed: str) -> str:
        return self._of(bed, "frames")

    def calls(self, station: str, bed: str) -> str:
        return self._of(station, "calls", bed)

    def vacated(self, station: str, bed: str) -> str:
        """Retained: someone has looked, and a bed that went silent is empty."""
        return self._of(station, "vacated", bed)

    def probe(self, name: str) -> str:
        return self._of(name, "probe")

    def read_by(self, name: str) -> tuple[str, ...]:
        if role_of(name) == "bed":
            return (self.calls(ANY, name),)
        # What is retained comes in this order, and a mark is of no use before its presence.
        return self.presence(ANY), self.vacated(ANY, ANY), self.frames(ANY)

    def written_by(self, name: str) -> tuple[str, ...]:
        if role_of(name) == "bed":
            return self.presence(name), self.frames(name), self.probe(name)
        return self.calls(name, ANY), self.vacated(name, ANY), self.probe(name)


def parts_of(topic: str) -> list[str]:
    """The writer, the kind, and whatever follows."""
    return topic.split("/")[2:]
