"""data_raw/: which files are current, and how new ones take their place."""

import hashlib
import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from pipeline.errors import SourceError
from pipeline.keys.sources import DownloadSettings
from pipeline.sources import census
from pipeline.sources.listing import Manifest
from pipeline.sources.raw_folder import RawFolder, is_intact, spare
from pipeline.sources.snapshots import Snapshots
from pipeline.sources.spec import Arrival, RawFile, Wanted
from pipeline.storage.manifests import file_hash

logger = logging.getLogger(__name__)


class RawStore:
    """Shared safely by studies and processes. Every method gives files by `Wanted.key`.

    `mirror` is a folder or URL that stands in for the Census server; live lists ignore it.
    """

    def __init__(self, raw_dir: Path, settings: DownloadSettings | None = None) -> None:
        self._settings = settings or DownloadSettings()
        self._folder = RawFolder(raw_dir)
        self._manifest = Manifest(self._folder)
        self.snapshots = Snapshots(self._folder, self._manifest)

    def current(self) -> dict[str, RawFile]:
        return self._manifest.read()

    def recorded(self, wanted: Iterable[Wanted]) -> dict[str, RawFile]:
        """What the manifest says of these files, even of those that have been damaged since."""
        current = self._manifest.read()
        return {item.key: current[item.key] for item in wanted if item.key in current}

    def stored(self, wanted: Iterable[Wanted]) -> dict[str, RawFile]:
        """The current files, without the network. Absent and damaged ones are left out."""
        return {key: file for key, file in self.recorded(wanted).items() if is_intact(file)}

    def ensure(
        self, wanted: Iterable[Wanted], mirror: str | Path | None = None
    ) -> dict[str, RawFile]:
        """The current files, after downloading those that are absent or damaged."""
        items = {item.key: item for item in wanted}
        files = self.stored(items.values())
        if len(files) == len(items):
            if files and not self._manifest.is_sound():
                self._repair_manifest()
            return files
        with self._folder.locked():
            # Another process may have done the work while this one waited.
            current = self._manifest.read()
            for key, item in items.items():
                earlier = current.get(key)
                if earlier is not None and is_intact(earlier):
                    continue
                if earlier is not None:
                    logger.warning("%s is damaged or gone; fetching it again", earlier.path.name)
                try:
                    file = self._fetch(item, mirror, current)
                except SourceError as error:
                    if not item.addresses:
                        raise
                    absent = [each for each in items.values() if each.key not in files]
                    raise SourceError(f"{error}\n{_by_hand(absent)}") from None
                _refuse_if_shrunk(item, file, earlier)
                current[key] = files[key] = file
                # One by one, so that a later failure does not waste this download.
                self._manifest.write(current)
        return {key: current[key] for key in items}

    def stage(
        self, wanted: Iterable[Wanted], mirror: str | Path | None = None
    ) -> dict[str, RawFile]:
        """The latest content of every source, checked and stored but not made current.

        An unchanged source comes back with the hash, path and time that it had.
        """
        with self._folder.locked():
            current = self._manifest.read()
            return {item.key: self._fetch(item, mirror, current) for item in wanted}

    def commit(self, files: Mapping[str, RawFile]) -> None:
        """Make a staged set current, all at once. Other keys stay as they are."""
        with self._folder.locked():
            current = self._manifest.read()
            for file in files.values():
                if not is_intact(file):
                    raise SourceError(f"{file.path} was damaged or removed before use. Run again.")
                if file.key in current:
                    spare(current[file.key])  # A run of another study may still be reading it.
                current[file.key] = file
            self._manifest.write(current)

    def _repair_manifest(self) -> None:
        try:
            with self._folder.locked():
                # The copies also differ for a moment while another process writes them.
                if not self._manifest.is_sound():
                    logger.warning("Repairing the manifest in %s", self._folder.root)
                    self._manifest.write(self._manifest.read())
        except SourceError as error:
            logger.warning("%s", error)  # The files are sound, so the run can go on.

    def _fetch(
        self, wanted: Wanted, mirror: str | Path | None, current: Mapping[str, RawFile]
    ) -> RawFile:
        # Imported here, so that a run with nothing to fetch does not load requests.
        from pipeline.sources.download import download
        from pipeline.sources.geocoder import geocode

        earlier = current.get(wanted.key)
        if wanted.content == "geocoded":
            return self._keep(wanted, geocode(wanted, self._folder, self._settings), earlier)
        # States that fall back to the national file can vouch for each other's copy.
        known = current.values() if wanted.url is None else filter(None, [earlier])
        with self._folder.scratch() as scratch:
            arrival = download(wanted, mirror, list(known), self._settings, scratch)
            return self._keep(wanted, arrival, earlier)

    def _keep(self, wanted: Wanted, arrival: Arrival, earlier: RawFile | None) -> RawFile:
        content = arrival.content
        sha256 = (
            file_hash(content) if isinstance(content, Path) else hashlib.sha256(content).hexdigest()
        )
        file = RawFile(
            key=wanted.key,
            path=self._folder.path_of(sha256, arrival.checked.name),
            sha256=sha256,
            address=arrival.address,
            fetched_at=datetime.now(UTC).isoformat(timespec="seconds"),
            size=arrival.checked.size,
            size_unit=arrival.checked.size_unit,
            etag=arrival.etag,
            last_modified=arrival.last_modified,
        )
        outcome = "fetched"
        if earlier is not None and earlier.sha256 == sha256:
            file = replace(file, path=earlier.path, fetched_at=earlier.fetched_at)
            outcome = "unchanged"
        self._folder.keep(file, content)
        logger.info("%s: %s, %s %s", wanted.title, outcome, f"{file.size:,}", file.size_unit)
        return file


def _by_hand(absent: Iterable[Wanted]) -> str:
    """The Census server turns away programs, at times, while it still serves a browser."""
    urls = [census.CENSUS_SERVER + item.addresses[0] for item in absent if item.addresses]
    opening = (
        "To get the Census files by hand, download these in a browser into one folder, without "
        "unzipping or renaming them, and run again with --mirror FOLDER:"
    )
    return "\n  ".join([opening, *urls])


def _refuse_if_shrunk(wanted: Wanted, file: RawFile, earlier: RawFile | None) -> None:
    """Mending a damaged file must not be a way round the hold on a source that collapsed."""
    if file.has_shrunk(earlier):
        before = f", down from {earlier.size:,}" if earlier else ""
        raise SourceError(
            f"Could not use {wanted.title}: {file.address} has {file.size:,} {file.size_unit}"
            f"{before}. Check the source, or take it with `takeback refresh --accept`."
        )
