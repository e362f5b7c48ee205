"""Ladders and two-particle meshes, against boxes of frequencies."""

import sys
import time
from pathlib import Path

import irbasis_ext as ir
import numpy as np
from irbasis_ext.twoparticle import FourPointMesh, Ladder, ThreePointMesh
from timing import best, shown, table

sys.path.insert(0, str(Path(__file__).parents[1] / "python"))
from lehmann import Atom, Impurity
from test_twoparticle import far_points, model, staggered_bubble


def timed(call, *arguments):
    start = time.perf_counter()
    return call(*arguments), time.perf_counter() - start


def ladders():
    add = table("At β = 100", "Method", "Values of F", "Error", "Set-up", "Each q")
    impurity, n = model(100), np.arange(-768, 768)
    for spin, m in ("m", 0), ("d", 2):

        def solved(ladder, spin=spin, m=m):
            f = ladder.operator(impurity.vertex(*ladder.points, m, spin))
            return f, staggered_bubble(impurity, ladder.n, m), impurity.bubble(ladder.n, m)

        finest = Ladder(ir.Mesh(100, 4, 1e-14), m)
        exact, case = finest.susceptibility(*solved(finest)), f"{spin}, m = {m}"
        ladder = Ladder(ir.Mesh(100, 4, 1e-10), m)
        f, bubble, inside = solved(ladder)
        many = np.repeat(bubble[:, None], 256, axis=1)
        add(
            case,
            "`Ladder`, eps = 1e-10",
            ladder.points.shape[1],
            f"{abs(ladder.susceptibility(f, bubble, inside) / exact - 1):.0e}",
            shown(best(Ladder, lambda m=m: (ir.Mesh(100, 4, 1e-10), m))),
            shown(best(ladder.susceptibility, lambda all=(f, many, inside): all) / 256),
        )
        four = FourPointMesh(ir.Mesh(100, 4, 1e-10), m)  # quicker than the exact solver
        vertex = four.at_matsubara(impurity.vertex(*four.points, m, spin), n[:, None], n) / 100
        bubble, inside = staggered_bubble(impurity, n, m), impurity.bubble(n, m)
        dressed, seconds = timed(
            np.linalg.solve, np.eye(len(n)) + vertex * (bubble - inside), vertex @ bubble
        )
        plain = bubble @ (1 - dressed) / 100
        # The dual equation has the impurity's exact chi and three-point vertex in the place of
        # sums.
        excess, hedin = bubble - inside, impurity.three_point(n, m, spin) / inside
        dual = (
            impurity.susceptibility(m, spin)
            + hedin * excess @ np.linalg.solve(np.eye(len(n)) + vertex * excess, hedin) / 100
        )
        for name, found in ("Plain box", plain), ("Dual box", dual):
            add(case, name, "1536²", f"{abs(found / exact - 1):.0e}", "", shown(seconds))


def meshes():
    add = table("Mesh at eps = 1e-10", "Λ", "Points", "Error", "Its estimate", "Set-up")
    n, other = far_points(2000)
    for Lambda in (100, 1000):
        impurity = model(Lambda / 5)
        three, seconds = timed(ThreePointMesh, ir.Mesh(Lambda / 5, 5, 1e-10))
        values = impurity.three_point(*three.points, "m")
        error = np.abs(
            three.at_matsubara(values, n, other) - impurity.three_point(n, other, "m")
        ).max()
        add(
            "Three points",
            Lambda,
            len(values),
            f"{error / np.abs(values).max():.0e}",
            f"{three.error(values):.0e}",
            shown(seconds),
        )
        impurity = model(Lambda / 2.5)
        for m in (0, 5):
            four, seconds = timed(FourPointMesh, ir.Mesh(Lambda / 2.5, 2.5, 1e-10), m)
            values = impurity.vertex(*four.points, m, "m")
            error = np.abs(
                four.at_matsubara(values, n, other) - impurity.vertex(n, other, m, "m")
            ).max()
            add(
                f"Four points, m = {m}",
                Lambda,
                len(values),
                f"{error / np.abs(values).max():.0e}",
                f"{four.error(values):.0e}",
                shown(seconds),
            )


def full_vertex():
    add = table("All of F from Γ, for the atom", "Error", "Time")
    atom, exact, n = Atom(5, 2, "m"), Impurity(5, 2, 1).vertex, np.arange(-512, 512)

    def sparse():
        four = FourPointMesh(ir.Mesh(5, 2, 1e-10))
        return four.bethe_salpeter(
            atom.irreducible(*four.points, 0), atom.bubble(four.n, 0)
        ), four.points

    def box():
        gamma = atom.irreducible(n[:, None], n, 0)
        return np.linalg.solve(np.eye(1024) + gamma * atom.bubble(n, 0) / 5, gamma)[
            500:524, 500:524
        ], (n[500:524, None], n[500:524])

    for name, call in (
        ("`FourPointMesh`, with set-up", sparse),
        ("A box of 1024², in real arithmetic", box),
    ):
        found, points = call()
        add(
            name,
            f"{np.abs(found - exact(*points, 0, 'm')).max() / np.abs(found).max():.0e}",
            shown(best(call, seconds=2)),
        )


def twoparticle():
    ladders()
    meshes()
    full_vertex()
