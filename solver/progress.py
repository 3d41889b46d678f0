"""How a simulation tells how far it has come."""


class Progress:
    """A listener that does nothing. A subclass must allow calls from several threads."""

    def measuring(self) -> None:
        """The pilot has taken one more step."""

    def stepped(self, work: float) -> None:
        """That much more of the job's work is done."""


SILENT = Progress()
