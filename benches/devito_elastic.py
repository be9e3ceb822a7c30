"""Times Devito's fourth-order staggered elastic operator on a uniform grid, and prints JSON.

    python benches/devito_elastic.py STEPS

The grid has no absorbing sides and no free surface, which only flatters it. OMP_NUM_THREADS sets
the threads.
"""

import json
import math
import os
import sys

os.environ.update(DEVITO_LANGUAGE="openmp", DEVITO_LOGGING="PERF")

import devito as dv

SHAPE = (200, 200, 120)


def main() -> None:
    steps, grid = int(sys.argv[1]), dv.Grid(shape=SHAPE, extent=[100.0 * (n - 1) for n in SHAPE])
    v = dv.VectorTimeFunction(name="v", grid=grid, space_order=4, time_order=1)
    tau = dv.TensorTimeFunction(name="t", grid=grid, space_order=4, time_order=1)
    lam, mu, buoyancy = (dv.Function(name=name, grid=grid, space_order=4) for name in "lmb")
    lam.data[:], mu.data[:], buoyancy.data[:] = 3e10, 3e10, 1 / 2700
    v[0].data[0, 100, 100, 60] = 1
    dt, gradient = 0.005, dv.grad(v.forward)
    stress = lam * dv.diag(dv.div(v.forward)) + mu * (gradient + gradient.transpose(inner=False))
    operator = dv.Operator(
        [dv.Eq(v.forward, v + dt * buoyancy * dv.div(tau)), dv.Eq(tau.forward, tau + dt * stress)]
    )
    operator.apply(time_M=1)
    seconds = sum(section.time for section in operator.apply(time_M=steps - 1).values())
    print(json.dumps({"rate": math.prod(SHAPE) * steps / seconds}))


if __name__ == "__main__":
    main()
