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

    def frames(self, bed: str, station: str, viewer: str) -> str:
        """One key may run several stations at once; each is a viewer."""
        return self._of(bed, "frames", station, viewer)

    def calls(self, station: str, bed: str) -> str:
        return self._of(station, "calls", bed)

    def vacated(self, station: str, bed: str) -> str:
        """Retained: someone has looked, and a bed that went silent is empty."""
        return self._of(station, "vacated", bed)

    def probe(self, name: str) -> str:
        return self._of(name, "probe")

    def rights(self, name: str) -> list[tuple[str, str]]:
        """All that a key may do, as Mosquitto's access types and topic filters."""
        if role_of(name) == "bed":
            writes = self.presence(name), self.frames(name, ANY, ANY)
            reads: tuple[str, ...] = (self.calls(ANY, name),)
        else:
            writes = self.calls(name, ANY), self.vacated(name, ANY)
            reads = self.presence(ANY), self.frames(ANY, name, ANY), self.vacated(ANY, ANY)
        return [
            *(("write", topic) for topic in (*writes, self.probe(name))),
            *(("read", topic) for topic in reads),
        ]


def parts_of(topic: str) -> list[str]:
    """The writer, the kind, and whatever follows."""
    return topic.split("/")[2:]
