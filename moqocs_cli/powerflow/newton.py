"""Newton's method in polar form, on eight candidates at once.

With s_ik = V_i·conj(Y_ik·V_k), the injection at bus i is S_i = Σ_k s_ik, and

    ∂S_i/∂θ_k = −j·s_ik          ∂S_i/∂ln|V_k| = s_ik              (k ≠ i)
    ∂S_i/∂θ_i = j·(S_i − s_ii)   ∂S_i/∂ln|V_i| = S_i + s_ii

These two complex numbers are the columns of a bus pair's 2×2 block. An equation that a PV or slack bus lacks is a row
of the identity, so the Jacobian has the pattern of Ybus.
"""

import math

from moqocs_cli.powerflow.block_lu import Factors, clear_row, eliminate_row, set_block, substitute_back
from moqocs_cli.powerflow.lanes import (
    WIDTH,
    Complex,
    Real,
    absolute,
    any_positive,
    if_less,
    join,
    larger,
    load,
    spread,
    store,
    times_conj,
)
from moqocs_cli.powerflow.layout import NOT_CONTROLLED, Layout, Record
from moqocs_cli.powerflow.solver import MOST_ITERATIONS
from moqocs_cli.support.arrays import Floats
from moqocs_cli.support.compiling import kernel_part

_HOPELESS = 1e12  # a mismatch, p.u., that Newton's method does not come back from in the iterations allowed


@kernel_part
def solve_lanes(layout: Layout, factors: Factors, values: Floats, first: int) -> Real:
    """Solve for the rows of `values` from `first` on, as many as there are lanes. 1 where converged, else 0."""
    for index in range(WIDTH):
        candidate = min(first + index, len(values) - 1)  # spare lanes repeat the last
        for column in range(values.shape[1]):
            layout.values[column, index] = values[candidate, column]
    _set_admittances(layout)
    _set_buses(layout)
    for iteration in range(MOST_ITERATIONS + 1):
        mismatch = _largest_mismatch(layout)
        # Finished lanes stand still, so that a result does not depend on its neighbours.
        moving = if_less(mismatch, layout.tolerance, 0.0, if_less(mismatch, _HOPELESS, 1.0, 0.0))
        if iteration == MOST_ITERATIONS or not any_positive(moving):
            break
        _solve_for_step(layout, factors)
        _take_step(layout, factors, moving)
    return if_less(mismatch, layout.tolerance, 1.0, 0.0)


@kernel_part
def _positive_control(layout: Layout, column: int) -> Real:
    """A ratio or a voltage; NaN, which never converges, unless it is above 0."""
    value = load(layout.values, column)
    return if_less(0.0, value, value, math.nan)


@kernel_part
def _set_admittances(layout: Layout) -> None:
    admittance = layout.admittance
    for tap in layout.taps:
        for entry in (tap.own_entry, tap.forward_entry, tap.backward_entry):
            store(admittance, entry, join(layout.entries[entry].fixed.real, layout.entries[entry].fixed.imag))
    for bus in layout.buses:
        if bus.shunt_column != NOT_CONTROLLED:
            compensator = join(0.0, load(layout.values, bus.shunt_column))
            store(admittance, bus.first_entry, compensator + layout.entries[bus.first_entry].fixed)
    for tap in layout.taps:
        branch = layout.branches[tap.branch]
        inverse = 1.0 / _positive_control(layout, tap.column)
        store(layout.inverse_ratio, tap.branch, inverse)
        store(admittance, tap.own_entry, load(admittance, tap.own_entry) + branch.own * (inverse * inverse))
        store(admittance, tap.forward_entry, load(admittance, tap.forward_entry) + branch.forward * inverse)
        store(admittance, tap.backward_entry, load(admittance, tap.backward_entry) + branch.backward * inverse)


@kernel_part
def _set_buses(layout: Layout) -> None:
    for row in range(len(layout.buses)):
        bus = layout.buses[row]
        store(layout.scheduled, row, join(bus.fixed_injection.real, bus.fixed_injection.imag))
        # At a held bus, `start` has modulus 1.
        scale = spread(1.0) if bus.voltage_column == NOT_CONTROLLED else _positive_control(layout, bus.voltage_column)
        store(layout.voltage, row, bus.start * scale)
    for generator in layout.generators:
        if generator.column != NOT_CONTROLLED:
            power = join(load(layout.values, generator.column) / layout.base_mva, 0.0)
            store(layout.scheduled, generator.bus, load(layout.scheduled, generator.bus) + power)


@kernel_part
def _equations(bus: Record, power: Complex) -> Complex:
    return join(power.real * bus.has_p_equation, power.imag * bus.has_q_equation)


@kernel_part
def _largest_mismatch(layout: Layout) -> Real:
    """Also sets `layout.injection`. NaN in a lane where any mismatch is not finite."""
    largest = poison = spread(0.0)
    for row in range(len(layout.buses)):
        bus = layout.buses[row]
        current = join(0.0, 0.0)
        for entry in range(bus.first_entry, bus.end_entry):
            current += load(layout.admittance, entry) * load(layout.voltage, layout.entries[entry].column)
        injection = times_conj(load(layout.voltage, row), current)
        store(layout.injection, row, injection)
        mismatch = _equations(bus, injection - load(layout.scheduled, row))
        largest = larger(largest, larger(absolute(mismatch.real), absolute(mismatch.imag)))
        poison += 0.0 * (mismatch.real + mismatch.imag)  # comparisons lose NaN; a sum keeps it
    return largest + poison


@kernel_part
def _solve_for_step(layout: Layout, factors: Factors) -> None:
    """Leave Δθ + j·Δln|V| in `factors.solution`."""
    for row in range(len(layout.buses)):
        bus = layout.buses[row]
        voltage, injection = load(layout.voltage, row), load(layout.injection, row)
        diagonal = clear_row(factors, row)
        for entry in range(bus.first_entry + 1, bus.end_entry):
            where = layout.entries[entry]
            term = times_conj(voltage, load(layout.admittance, entry) * load(layout.voltage, where.column))
            set_block(factors, where.slot, _equations(bus, join(term.imag, 0.0 - term.real)), _equations(bus, term))
        own = times_conj(voltage, load(layout.admittance, bus.first_entry) * voltage)
        by_angle = _equations(bus, join(own.imag - injection.imag, injection.real - own.real))
        by_modulus = _equations(bus, injection + own)
        set_block(
            factors,
            diagonal,
            by_angle + join(1 - bus.has_p_equation, 0.0),
            by_modulus + join(0.0, 1 - bus.has_q_equation),
        )
        eliminate_row(factors, row, _equations(bus, load(layout.scheduled, row) - injection))
    substitute_back(factors)


@kernel_part
def _take_step(layout: Layout, factors: Factors, moving: Real) -> None:
    for row in range(len(layout.buses)):
        step, old = load(factors.solution, row), load(layout.voltage, row)
        # The turn by θ is z/conj(z), with z the [2/2] Padé numerator of exp(jθ): modulus 1, error θ⁵/720.
        half = join(1.0 - step.real * step.real * (1 / 12), 0.5 * step.real)
        new = old * (half * half) * ((1.0 + step.imag) / (half.real * half.real + half.imag * half.imag))
        kept = join(if_less(0.0, moving, new.real, old.real), if_less(0.0, moving, new.imag, old.imag))
        store(layout.voltage, row, kept)
