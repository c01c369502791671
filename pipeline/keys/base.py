"""What every table of a study has in common."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """A table of a study: immutable, with no unknown keys and only finite numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
