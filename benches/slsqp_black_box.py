"""Compares the calls of `external` with those of SciPy's SLSQP, on the HS problems as black boxes.

Needs `pip install scipy`. SLSQP takes its own differences. A point counts once, however often
SLSQP asks for its objective and its constraints.
"""

import pathlib
import statistics
import subprocess
import sys

import numpy
from numpy.typing import NDArray
from scipy.optimize import Bounds, NonlinearConstraint, minimize

Vector = NDArray[numpy.float64]

# SciPy's default, and the tolerance at which SLSQP's answers are about as accurate as ours.
TOLERANCES = [1e-6, 1e-8]


class BlackBox:
    """One problem, served by the benchmark's executable."""

    def __init__(self, server: "subprocess.Popen[str]") -> None:
        assert server.stdin and server.stdout
        self.questions, self.answers = server.stdin, server.stdout
        self.start, self.lower, self.upper = self.read(), self.read(), self.read()
        self.least, self.most, self.sense = self.read(), self.read(), self.read()[0]
        self.known: dict[bytes, Vector] = {}

    def read(self) -> Vector:
        return numpy.array(self.answers.readline().split(), dtype=numpy.float64)

    def at(self, x: Vector) -> Vector:
        """The rows, the objective, and 1 if the point solves the problem."""
        if x.tobytes() not in self.known:
            print(*x.tolist(), file=self.questions, flush=True)
            self.known[x.tobytes()] = self.read()
        return self.known[x.tobytes()]

    def objective(self, x: Vector) -> float:
        return float(self.sense * self.at(x)[-2])

    def constraint(self, rows: NDArray[numpy.bool_]) -> NonlinearConstraint:
        return NonlinearConstraint(
            lambda x: self.at(x)[:-2][rows], self.least[rows], self.most[rows]
        )

    def slsqp(self, tolerance: float) -> int | None:
        """The calls that SLSQP takes, if it solves the problem."""
        self.known.clear()
        kinds = [self.least == self.most, self.least != self.most]
        result = minimize(
            self.objective,
            self.start,
            method="SLSQP",
            bounds=Bounds(self.lower, self.upper),
            constraints=[self.constraint(rows) for rows in kinds if rows.any()],
            options={"ftol": tolerance, "maxiter": 3000},
        )
        calls = len(self.known)
        is_solved = self.at(numpy.clip(result.x, self.lower, self.upper))[-1]
        return calls if result.success and is_solved else None


def main() -> None:
    # The counts do not depend on the profile, so `--profile dev` will do.
    profile = sys.argv[1:] or ["--release"]
    manifest = str(pathlib.Path(__file__).with_name("Cargo.toml"))
    command = ["cargo", "run", "--quiet", *profile, "--manifest-path", manifest]
    command += ["--package", "sqp-benches", "--bin", "black_box"]
    table = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    ours: list[int | None] = []
    theirs: list[list[int | None]] = []
    print("problem verdict   calls", *(f"{f'SLSQP {tolerance:g}':>12}" for tolerance in TOLERANCES))
    for name, verdict, calls in map(str.split, table.splitlines()):
        pipe = subprocess.PIPE
        with subprocess.Popen([*command, name], stdin=pipe, stdout=pipe, text=True) as server:
            box = BlackBox(server)
            theirs.append([box.slsqp(tolerance) for tolerance in TOLERANCES])
        ours.append(int(calls) if verdict == "solved" else None)
        print(f"{name:7} {verdict:7} {calls:>7}", *(f"{count or '-':>12}" for count in theirs[-1]))

    print(f"\nWe solve {sum(map(bool, ours))} of {len(ours)}.")
    for tolerance, counts in zip(TOLERANCES, zip(*theirs, strict=True), strict=True):
        both = [(a, b) for a, b in zip(ours, counts, strict=True) if a and b]
        mean = statistics.geometric_mean(a / b for a, b in both)
        total = sum(a for a, _ in both) / sum(b for _, b in both)
        print(
            f"SLSQP with ftol={tolerance:g} solves {sum(map(bool, counts))}. On the {len(both)} "
            f"that both solve, our calls are {mean:.2f} of its own as a geometric mean, "
            f"and {total:.2f} in total."
        )


if __name__ == "__main__":
    main()
