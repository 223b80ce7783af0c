"""Reading a deck: one part of a large library against ngspice, and the cost of more cards.

Both sides are timed by CPU time. Run alone as `python -m benchmarks.decks` from `tests/`.
"""

import resource
import tempfile
import time
from pathlib import Path

import modalspice
from modalspice.decks.reader import read_deck
from modalspice.formats.spice.files import read_files
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import _parse
from modalspice.kinds.sources import read_line
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool, end_spares

_REPEATS = 3
_PART = """* Part {k}: a MOSFET in its package
.SUBCKT PART{k} D G S
RG G G1 2.{k}
LS S S1 1.{k}n
RD D D1 0.0{k}
M1 D1 G1 S1 S1 MM L=100u W=100u
D1 S1 D MD
CGS G1 S1 1.{k}E-9
E1 X 0 VALUE={{{k}.5*V(D1,G1)}}
RX X 0 1MEG
.MODEL MM NMOS (LEVEL=1 IS=1E-32 VTO=3.{k} LAMBDA=0.00{k}
+ KP=2{k}.1 CGSO=1.2E-05 CGDO=3.1E-07)
.MODEL MD D (IS=1.{k}E-10 RS=0.00{k} N=1.1 BV=100
+ IBV=0.00025 TT=1E-07 CJO=1.4E-09 VJ=0.8 M=0.5)
.ENDS PART{k}
"""
_DECK = 't\n.include "{library}"\nV1 d 0 5\nV2 g 0 4\nX1 d g 0 PART7\n.op\n.end\n'


def _read(path):
    def once():
        _parse.cache_clear()
        number_of.cache_clear()
        start = time.process_time()
        read_deck(read_files(path), modalspice.load, read_line)
        return time.process_time() - start

    return min(once() for _ in range(_REPEATS))


def _in_ngspice(text):
    """The CPU seconds of a worker that starts, loads the deck and finds its operating point."""

    def once():
        end_spares()
        start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        with Pool() as pool:
            (outcome,) = pool.run([Job(text, ("op",))])
        assert outcome.vectors[0], outcome.reason
        end_spares()  # a child's time counts once it has ended
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start

    return min(once() for _ in range(_REPEATS))


def large_library(size=5_000_000):
    """Seconds to read a deck that uses one part of a library of that many bytes, and ngspice's."""
    with tempfile.TemporaryDirectory() as folder:
        library, deck = Path(folder, "parts.lib"), Path(folder, "deck.cir")
        count = size // len(_PART.format(k=9999))
        library.write_text("".join(_PART.format(k=k) for k in range(1, count + 1)))
        deck.write_text(_DECK.format(library=library))
        idle = _in_ngspice("t\nV1 a 0 1\n.end")
        return _read(deck), _in_ngspice(deck.read_text()) - idle


def more_cards(count=5000):
    """Seconds to read that many cards, all in use and a third of them translated, and ten times."""

    def seconds(cards):
        section = "R{0} n{0} m{0} {{r*{0}}}\nL{0} m{0} n{1} 1n Rser=1m\nC{0} n{1} 0 {0}p\n"
        body = "".join(section.format(k, k + 1) for k in range(1, cards // 3))
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "a.cir").write_text(f"t\n.param r=2\nV1 n1 0 1\n{body}.op\n")
            return _read(Path(folder, "a.cir"))

    return seconds(count), seconds(10 * count)


if __name__ == "__main__":
    print("5 MB library: {:.2f} s, ngspice {:.2f} s".format(*large_library()))
    print("5,000 cards: {:.2f} s, 50,000: {:.2f} s".format(*more_cards()))
