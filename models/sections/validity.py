"""Whether a drawing can be built."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from modalspice.models.errors import InputError
from modalspice.models.lines.drawing import (
    Coat,
    Drawing,
    DrawnPart,
    Jacket,
    Shield,
    Trace,
    Wire,
    bounds,
)
from modalspice.models.lines.layout import GROUND, INFINITY
from modalspice.models.materials.dielectric import require_apart
from modalspice.models.sections.regions import Region, regions
from modalspice.models.words import in_mm

MAX_CONDUCTORS = 64
"""The most conductors with pins. The reference comes on top."""

_SQUEEZE = 5e-3  # of its radius, by which insulation may overlap: places are typed in few digits
_LEAST_GAP = 1e-6  # of a conductor's size: metal that is closer touches
_MOST_ETCH = 6  # thicknesses, which is a side at 18° to the board
_MOST_RATIO = 1e7  # of the whole drawing to its smallest part


def title(part: DrawnPart) -> str:
    return f"{type(part).__name__.lower()} {part.name!r}"


def _coat(part: DrawnPart) -> float:
    return 0.0 if isinstance(part, Trace) else part.reach - part.radius


def _size(part: DrawnPart) -> float:
    return min(part.width, part.thickness or part.width) if isinstance(part, Trace) else part.radius


def _give(part: DrawnPart) -> float:
    return 0.0 if isinstance(part, Trace) else min(_SQUEEZE * part.reach, _coat(part) / 10)


def _core(part: DrawnPart) -> tuple[float, float, float]:
    """The metal as a box with rounded corners: half its sides, and the radius."""
    return (
        (part.width / 2, part.thickness / 2, 0) if isinstance(part, Trace) else (0, 0, part.radius)
    )


def _gap(a: DrawnPart, b: DrawnPart) -> float:
    across, up, radii = (one + other for one, other in zip(_core(a), _core(b), strict=True))
    apart = a.centre - b.centre
    x, y = abs(apart.real) - across, abs(apart.imag) - up
    return (math.hypot(max(x, 0), max(y, 0)) if max(x, y) > 0 else max(x, y)) - radii


def _require_clear(gap: float, parts: list[DrawnPart], what: str, remedy: str) -> None:
    """Refuse parts whose metals are only `gap` apart, if they or their coats overlap."""
    coats = sum(_coat(part) for part in parts)
    touching = gap <= _LEAST_GAP * min(_size(part) for part in parts)
    if coats and (touching or gap < coats - sum(_give(part) for part in parts)):
        raise InputError(
            f"{what} overlap by {in_mm(coats - gap)}, counting insulation, which may touch but not "
            f"overlap. {remedy}"
        )
    if touching:
        amount = f" by {in_mm(-gap)}" if gap < -_LEAST_GAP * _size(parts[0]) else " or touch"
        if len(parts) > 1 and all(isinstance(part, Trace) for part in parts) and gap < 0:
            amount = ""  # the least move would be their thickness, and nobody moves them that way
        raise InputError(f"{what} overlap{amount}. {remedy}")


def _require_sound(part: DrawnPart) -> None:
    if (part.roughness or part.plating) and math.isinf(part.conductivity):
        raise InputError(
            f"{title(part)} is perfect, so it has no roughness or plating. Remove one."
        )
    if part.plating and isinstance(part, Wire):
        room = (part.radius - part.bore) / 2 if isinstance(part, Shield) else part.radius
        if part.plating.thickness >= room:
            raise InputError(
                f"The plating of {title(part)} is {in_mm(part.plating.thickness)} thick, and "
                "leaves no metal under it. Check its unit."
            )
    if isinstance(part, Trace):
        if part.etch >= part.width:
            raise InputError(
                f"The etch of {title(part)} is {in_mm(part.etch)}, but its width is only "
                f"{in_mm(part.width)}. Give the amount by which the top is narrower than the foot."
            )
        if part.etch > _MOST_ETCH * part.thickness:
            raise InputError(
                f"The etch of {title(part)} is {in_mm(part.etch)}, over {_MOST_ETCH} times its "
                f"thickness of {in_mm(part.thickness)}. Check both, and their units."
            )
        if not part.thickness and math.isfinite(part.conductivity):
            raise InputError(
                f"{title(part)} has no thickness, so its resistance is infinite. Give it one, "
                "or set conductivity = inf."
            )
    elif part.coat and part.coat.radius <= part.radius:
        coat = "jacket" if isinstance(part, Shield) else "insulation"
        raise InputError(
            f"The {coat} of {title(part)} lies inside the metal: its radius is "
            f"{in_mm(part.reach)}, and the metal's is {in_mm(part.radius)}. Give the radius "
            f"over the {coat}, or its thickness."
        )


def _require_reference(drawing: Drawing) -> None:
    names = [part.name for part in drawing.conductors]
    for name in names:
        if names.count(name) > 1 or name.lower() in (GROUND, INFINITY):
            raise InputError(f"The name {name!r} is taken. Give each conductor one of its own.")
    reference, choices = drawing.reference, ", ".join(map(repr, names[:12]))
    if drawing.grounds and reference != GROUND:
        raise InputError(
            f"reference is {reference!r}, but a ground plane is always the reference. Set it to "
            '"ground", or draw the plane as a wide trace.'
        )
    if reference == GROUND and not drawing.grounds:
        raise InputError(
            f'reference is "ground", but there is no [[ground]]. Add one, or use {choices}.'
        )
    if reference not in (*names, GROUND, INFINITY):
        raise InputError(
            f"reference is {reference!r}, but no conductor has that name. Use {choices}, "
            'or "infinity".'
        )
    pins = len(names) - (reference in names)
    if not 1 <= pins <= MAX_CONDUCTORS:
        raise InputError(
            f"The cross-section has {pins} conductors besides its reference, but the limit is 1 "
            f"to {MAX_CONDUCTORS}. Add or remove a [[wire]] or [[trace]]."
        )


def _require_stack(drawing: Drawing) -> None:
    planes = sorted(ground.y for ground in drawing.grounds)
    if len(planes) > 2 or len(set(planes)) < len(planes):
        raise InputError("There may be one ground plane, or two at different heights. Remove one.")
    if any(ground.roughness and math.isinf(ground.conductivity) for ground in drawing.grounds):
        raise InputError("A ground plane is perfect, so its roughness has no effect. Remove one.")
    for k, layer in enumerate(drawing.layers, 1):
        if layer.top <= layer.bottom:
            raise InputError(f"The top of layer {k} is not above its bottom. Swap them.")
        if planes and (layer.top <= planes[0] or layer.bottom >= [*planes, math.inf][1]):
            raise InputError(
                f"Layer {k} lies behind a ground plane. Draw everything above one plane, or "
                "between two."
            )
    require_apart(drawing.layers)


def _neighbours(parts: tuple[DrawnPart, ...]) -> Iterator[tuple[DrawnPart, DrawnPart]]:
    """The pairs that are close enough for a closer look."""
    reaches = [(part, abs(bounds(part)[1] - part.centre)) for part in parts]
    for (a, one), (b, other) in combinations(reaches, 2):
        if abs(a.centre - b.centre) < 1.01 * (one + other):
            yield a, b


def _require_placed(region: Region, called: dict[str, str]) -> None:
    for a, b in _neighbours(region.members):
        what = f"{called[a.name]} and {called[b.name]}"
        shield = isinstance(a, Shield) or isinstance(b, Shield)
        remedy = (
            "Put each part wholly inside or outside a shield." if shield else "Move them apart."
        )
        _require_clear(_gap(a, b), [a, b], what, remedy)
    for part in region.members:
        across, up, radius = _core(part)
        if wall := region.wall:
            apart = part.centre - wall.centre
            gap = wall.bore - radius - math.hypot(abs(apart.real) + across, abs(apart.imag) + up)
            what = f"{called[part.name]} and the wall of {title(wall)}"
            _require_clear(gap, [part], what, "Move it inwards, or widen the shield.")
        for ground, side in zip(region.grounds, (1, -1), strict=False):
            height = side * (part.centre.imag - ground.y)
            plane = f"the ground plane at y = {in_mm(ground.y)}"
            remedy = f"Move it {'up' if side > 0 else 'down'}."
            if height < 0:
                raise InputError(
                    f"{called[part.name]} is {'under' if side > 0 else 'above'} {plane}. {remedy}"
                )
            _require_clear(height - up - radius, [part], f"{called[part.name]} and {plane}", remedy)
        for k, layer in enumerate(region.layers if isinstance(part, Wire) else (), 1):
            for y in (layer.bottom, layer.top):
                inside = radius + _coat(part) - abs(part.centre.imag - y)
                if inside > _SQUEEZE * radius:
                    raise InputError(
                        f"{called[part.name]} crosses the face of layer {k} at y = {in_mm(y)}. A "
                        "round part may touch a face, but must lie in one dielectric. Move it."
                    )


def _require_mask(region: Region) -> None:
    """Refuse a mask with nothing to lie on, or with anything in it but the traces that it coats."""
    if not region.layers:
        raise InputError("The mask lies on the highest [[layer]], and there is none. Add one.")
    highest = max([region.mask_top(math.inf), *region.mask_corners.imag])
    if len(region.grounds) == 2 and region.grounds[1].y <= highest:
        raise InputError("The mask reaches the upper ground plane. A buried trace has none.")
    for part in region.members:
        low, high = bounds(part)
        give = _SQUEEZE * _size(part)
        buried = high.imag <= region.surface + give * isinstance(part, Wire) - 1e-9 * region.size
        xs = [x for x in region.mask_corners.real if low.real < x < high.real]
        clear = low.imag + give >= max(map(region.mask_top, [low.real, *xs, high.real]))
        if not (region.rests(part) or buried or clear):
            raise InputError(
                f"{title(part)} lies partly in the mask. Put it on the highest layer, at y = "
                f"{in_mm(region.surface)}, or move it clear."
            )


def _require_jacket(region: Region, tube: Jacket, called: dict[str, str]) -> None:
    """Refuse a jacket that anything but the medium touches from within its wall."""
    give, held = _SQUEEZE * tube.bore, 0
    for part in region.members:
        (across, up, radius), apart = _core(part), part.centre - tube.centre
        x, y, radius = abs(apart.real), abs(apart.imag), radius + _coat(part)
        inside = math.hypot(x + across, y + up) + radius <= tube.bore + give
        outside = math.hypot(max(x - across, 0), max(y - up, 0)) - radius >= tube.radius - give
        held += inside
        if not (inside or outside):
            raise InputError(
                f"{called[part.name]} crosses the jacket, whose inner radius is "
                f"{in_mm(tube.bore)}. Move it, or widen the jacket."
            )
    if not held:
        raise InputError("The jacket has nothing inside. Check its place and its size.")
    faces = [y for layer in region.layers for y in (layer.bottom, layer.top)]
    faces += [region.mask_top(math.inf)] if region.mask else []
    for y in (*faces, *(ground.y for ground in region.grounds)):
        if abs(y - tube.centre.imag) < tube.radius - give:
            raise InputError(
                f"The jacket crosses the plane or the layer at y = {in_mm(y)}. Move it."
            )


def swept(drawing: Drawing) -> tuple[Drawing, dict[str, str]]:
    """Return the drawing with each pair as the circle that it sweeps, and the parts' titles."""
    parts = dict(enumerate(drawing.conductors))
    called = {part.name: title(part) for part in drawing.conductors}
    for twist in drawing.twists:
        a, b = parts[twist.first], parts.pop(twist.first + 1)
        assert isinstance(a, Wire)
        _require_clear(
            _gap(a, b), [a, b], f"The wires of pair {twist.name!r}", "Widen its spacing."
        )
        arm = abs(a.centre - b.centre) / 2
        coat = a.coat and Coat(a.reach + arm, a.coat.dielectric)
        parts[twist.first] = replace(
            a, centre=(a.centre + b.centre) / 2, radius=a.radius + arm, coat=coat
        )
        called[a.name] = f"pair {twist.name!r} (which sweeps a radius of {in_mm(a.reach + arm)})"
    return replace(drawing, conductors=tuple(parts.values())), called


def require_possible(drawing: Drawing) -> None:
    _require_reference(drawing)
    _require_stack(drawing)
    for part in drawing.conductors:
        _require_sound(part)
    turning, called = swept(drawing)
    for region, _ in regions(turning):
        _require_placed(region, called)
        if region.mask:
            _require_mask(region)
        if region.jacket:
            _require_jacket(region, region.jacket, called)
    low, high = bounds(*drawing.conductors)
    smallest = min(drawing.conductors, key=_size)
    span = max(abs(high - low), *(abs(high.imag - ground.y) for ground in drawing.grounds), 0)
    if max(span, abs(low) / 100) > _MOST_RATIO * _size(smallest):
        raise InputError(
            f"The drawing spans {in_mm(max(span, abs(low)))}, over {_MOST_RATIO:,.0f} times the "
            f"size of {title(smallest)}. Check that every size and place has its unit."
        )
    if drawing.reference == INFINITY and abs(high - low) > 1:
        raise InputError(
            f"The drawing spans {abs(high - low):.3g} m, but one that is referred to infinity may "
            "span 1 m. Check the units, or make a conductor the reference."
        )
