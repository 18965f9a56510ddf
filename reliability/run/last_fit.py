"""The surrogate of a run's latest iteration."""

from reliability.core.protocols import Context, Part, Predictor
from reliability.methods.method import LearningMethod, Method
from reliability.methods.no_value import uncounted
from reliability.methods.own_parts import NotImported
from reliability.methods.saved_surrogate import SavedSurrogate, load_surrogate
from reliability.storage.journal import Journal
from reliability.storage.run_folder import RunFolder
from reliability.storage.surrogate_file import save_surrogate


class LastFit:
    """Keeps each iteration's surrogate in the run's folder; without one, the last in memory."""

    def __init__(self, method: Method, journal: Journal, folder: RunFolder | None) -> None:
        self._method, self._journal, self._folder = method, journal, folder
        self._in_memory: SavedSurrogate | None = None

    def keep(self, predictor: Predictor, context: Context) -> None:
        if self._folder:
            path = self._folder.surrogate_path(context.iteration)
            save_surrogate(path, predictor, self._method.settings["surrogate"], context)
        else:
            self._in_memory = SavedSurrogate(context.inputs, uncounted(predictor))

    def load(self) -> SavedSurrogate | None:
        """None if none was saved, or if it is a team's own that has not been imported."""
        history = self._journal.history
        if not (self._folder and history and isinstance(self._method, LearningMethod)):
            return self._in_memory
        path, part = self._folder.surrogate_path(history[-1].iteration), self._method.surrogate
        if not path.exists() or not isinstance(part, Part) or isinstance(part, NotImported):
            return None
        return load_surrogate(path, part=type(part))
