"""The samples and their further layers, and the pieces of them that a synthesis copies."""

import functools
from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.constraints import Job
from texsyn.data.conversion import same_picture
from texsyn.data.errors import OptionError
from texsyn.data.position import check_position, lattice_of
from texsyn.data.source_map import checksum
from texsyn.data.texture import Image, Mask, Texture, as_texture
from texsyn.methods.multiscale.pieces import Piece
from texsyn.methods.replay.layer import Layer, TrendedLayer
from texsyn.methods.replay.remapping import choose_convention, turning_notes
from texsyn.methods.replay.resizing import resampled
from texsyn.methods.replay.source_cells import SourceCells


class Material:
    """`layers[0]` is the samples themselves. Each layer has one image for each of the `images`."""

    def __init__(
        self,
        job: Job,
        pieces: Sequence[Piece],
        further_layers: Sequence[Image],
        *,
        normals: str,
        kind: str,
        blend: bool,
        follows_trend: bool,
        threads: int | None,
    ) -> None:
        self.pieces, self.threads = pieces, threads
        self.normals = normals
        """What the user said of normal maps."""
        self._samples, self._first_variable = job.samples, job.variables[0]
        # A sample mask hides pixels from the learning only, so a replay still sees them.
        self.images = [replace(job.samples[0], missing=job.unmasked), *job.samples[1:]]
        """The samples, and then an image to fill that is not one of them."""
        self.kept_source = 0 if job.kept is None else self._add_kept(job.kept)
        """The number, among the `images`, of the one whose known cells are kept."""
        self.shapes = tuple(image.shape for image in self.images)
        groups = _grouped(further_layers, len(self.images))
        for group in groups:
            for layer_image, image in zip(group, self.images, strict=True):
                check_position(layer_image, lattice_of(image))
        is_turned = any(piece.turn or piece.warp for piece in pieces)
        owner = f"{self.images[0].name} is"
        self.layers = []
        self.notes: list[str] = []
        """What the report should say of the layers."""
        for group in self.images, *groups:
            convention = None
            if is_turned or blend or normals != "auto":
                convention = choose_convention(group[0], normals, has_peers=bool(groups))
                self.notes += turning_notes(group[0], convention, normals, is_turned)
            layer_kind = kind if group is self.images else "auto"
            layer = Layer(group, self.shapes, owner, convention, layer_kind)
            if follows_trend and job.kept is not None:
                inactive = None if job.canvas.active is None else ~job.canvas.active
                layer = layer.following_trend(self.kept_source, job.kept.known, inactive)
            self.layers.append(layer)

    @property
    def follows_trend(self) -> bool:
        """Whether some layer's detail is copied on to a trend, so that its values are new."""
        return any(isinstance(layer, TrendedLayer) for layer in self.layers)

    @property
    def can_blend(self) -> bool:
        return any(layer.can_blend for layer in self.layers)

    @functools.cached_property
    def checksums(self) -> tuple[int, ...]:
        return tuple(checksum(image.values) for image in self.images)

    @functools.cached_property
    def source_cells(self) -> SourceCells:
        """Where each cell of the pieces, laid end to end, lies in the images."""
        return SourceCells.joined([cells for cells, _ in self._located])

    def cut(self, layer: Layer) -> list[Texture]:
        """A layer's pieces, at the samples' resolution."""
        if layer.ratio != 1:
            images = list(map(_at_shape, layer.images, self.shapes))
            convention = layer.normals.convention if layer.normals else None
            layer = Layer(images, self.shapes, "", convention)
        with Workers(self.threads) as workers:
            return workers.map(functools.partial(self._cut_piece, layer), range(len(self.pieces)))

    def cut_array(self, array: NDArray) -> list[NDArray]:
        """The pieces of an array that has the only sample's shape, without interpolation."""
        return [
            piece.cut(array) if piece.warp is None else self._located[number][0].gather([array])
            for number, piece in enumerate(self.pieces)
        ]

    @functools.cached_property
    def _located(self) -> list[tuple[SourceCells, Mask]]:
        """For each piece, where its cells lie in its sample, and which may be learnt from."""

        def locate(piece: Piece) -> tuple[SourceCells, Mask]:
            return piece.locate(self._samples[piece.sample], self._first_variable)

        with Workers(self.threads) as workers:
            return workers.map(locate, self.pieces)

    def _cut_piece(self, layer: Layer, number: int) -> Texture:
        piece = self.pieces[number]
        if piece.warp is None and not (piece.turn and layer.normals):
            image = layer.images[piece.sample]
            result = image.with_values(piece.cut(image.values))
            for gaps in self._samples[piece.sample].missing, image.missing:
                result = result if gaps is None else result.without(piece.cut(gaps))
            return result
        cells, usable = self._located[number]
        return layer.replay(cells.as_map(self.shapes), False, Workers(1)).without(~usable)

    def _add_kept(self, kept: Texture) -> int:
        """Put the image to fill among the `images`, and return its number."""
        for number, image in enumerate(self.images):
            if same_picture(image, kept):
                self.images[number] = replace(image, missing=kept.missing)
                return number
        self.images.append(kept)
        return len(self.images) - 1


def _grouped(images: Sequence[Image], each: int) -> list[list[Texture]]:
    """The images of the further layers, in groups of `each`, one group for each layer."""
    textures = [as_texture(image, f"layer {n + 1}", volumes=True) for n, image in enumerate(images)]
    if len(textures) % each:
        raise OptionError(
            f"each layer needs {each} images, but there are {len(textures)} in all; give --layer "
            "once for each sample in order, and then once for a --fill image that is not a sample."
        )
    return [textures[start : start + each] for start in range(0, len(textures), each)]


def _at_shape(image: Texture, shape: tuple[int, ...]) -> Texture:
    missing = None if image.missing is None else resampled(image.missing, shape)
    return image.with_values(resampled(image.values, shape), missing)
