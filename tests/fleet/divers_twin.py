"""A season of the diver fleet in plain Python, drawing the same random numbers as the kernels."""

import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from spatialfish.randomness import Streams


class Twin:
    def __init__(self, design, seed, replicate):
        self.design, self.habits, self.gear = design, design.habits, design.gear
        self.ground, self.streams = design.ground, Streams(seed, [replicate])
        ports = len(self.ground.port_km)
        count = design.settings.vessels
        self.boats = [SimpleNamespace(id=v, port=v % ports, usual=1.0) for v in range(count)]
        self.memories = []

    def season(self, year, numbers, limit_kg):
        """The numbers that are left, and each dive as (vessel, segment, kg)."""
        self.draw = iter(self.streams.uniforms(year, "divers", 200_000)[0]).__next__
        self.year, self.start, self.plots, self.dives = year, numbers, {}, []
        units = len(limit_kg)
        self.pool = {u: units if math.isinf(kg) else u for u, kg in enumerate(limit_kg) if kg > 0}
        sharers = 1 if self.habits.races else len(self.boats)
        self.quota = Counter(
            {(p, v): limit_kg[u] / sharers for u, p in self.pool.items() for v in range(sharers)}
        )
        self.memories = [m for m in self.memories if self.draw() < self.habits.retention]
        order = lambda m: (p, m.vessel) if (p := self.pool_of(m.segment)) >= 0 else (units + 1, 0)  # noqa: E731
        self.memories.sort(key=order)
        self.known = list(self.memories)
        for boat in self.boats:
            boat.days, boat.failures = self.habits.days, 0
            boat.route = list(self.ground.itinerary[boat.port])
        while bound := [(boat, *self.choose(boat)) for boat in self.boats if self.goes_on(boat)]:
            for boat, segment, memory in bound:
                if self.can_dive(boat):
                    self.run(boat, segment, memory)
        left = numbers.copy()
        for (segment, _), animals in self.plots.items():
            left[segment] += animals - numbers[segment] / self.ground.segments[segment]["plots"]
        return left, self.dives

    def pool_of(self, segment):
        return self.pool.get(self.ground.segments[segment]["unit"], -1)

    def account(self, boat):
        return boat.route[0], 0 if self.habits.races else boat.id

    def can_dive(self, boat):
        return boat.days > 0 and self.quota[self.account(boat)] > 0

    def goes_on(self, boat):
        while boat.route and not (self.can_dive(boat) and boat.failures < 30):
            boat.route, boat.failures = boat.route[1:], 0
        return bool(boat.route)

    def choose(self, boat):
        ground, pool, scale_km = self.ground, boat.route[0], self.design.settings.travel_scale_km
        units = [unit for unit in self.pool if self.pool[unit] == pool]
        weights = ground.weight[boat.port, units]
        unexplored = boat.usual * np.average(ground.nearness[boat.port, units], weights=weights)
        candidates = [self.recall(boat, pool) for _ in range(4)]
        pull = [
            m.appeal / (1 + (float(ground.port_km[boat.port, m.segment]) / scale_km) ** 2)
            if m
            else unexplored
            for m in candidates
        ]
        chosen = candidates[np.searchsorted(np.cumsum(pull), self.draw() * sum(pull))]
        unit = pool
        if pool == len(ground.unit_start) - 1:
            unit = units[np.searchsorted(weights.cumsum(), self.draw() * weights.sum())]
        alias_table = ground.alias_table[
            boat.port, ground.unit_start[unit] : ground.unit_start[unit + 1]
        ]
        index, fraction = divmod(self.draw() * len(alias_table), 1)
        lot = alias_table[int(index)]
        drawn = lot["segment" if fraction < lot["chance"] else "otherwise"]
        return chosen.segment if chosen else drawn, chosen

    def recall(self, boat, pool):
        source, habit, tips = self.draw(), self.habits.habit, self.habits.tips
        if source >= habit + tips:
            return None
        heard = [m for m in self.known if self.pool_of(m.segment) == pool]
        heard = [m for m in heard if m.vessel == boat.id or source >= habit]
        along = source / habit if source < habit else (source - habit) / tips
        memory = heard[int(along * len(heard))] if heard else None
        return memory if memory and memory.year < self.year else None

    def run(self, boat, segment, memory):
        segments = self.ground.segments
        plot = memory.plot if memory else int(self.draw() * segments[segment]["plots"])
        if not self.stays(boat, segment, plot, memory):
            return
        step, first = 1 if self.draw() < 0.5 else -1, (segment, plot)
        while True:
            self.work(boat, segment, plot)
            here, plot = segments[segment], plot + step
            if plot not in range(here["plots"]):
                segment = here["following" if step > 0 else "preceding"]
                plot = 0 if step > 0 else segments[segment]["plots"] - 1
            barred = segment < 0 or self.pool_of(segment) != boat.route[0]
            if not self.can_dive(boat) or barred or (segment, plot) == first:
                return
            if self.draw() >= here["carry_on"] * min(
                1, segments[segment]["liking"] / here["liking"]
            ):
                return
            if self.density(segment, plot) <= self.habits.give_up_density:
                self.turn_down(boat, segment)
                return

    def animals(self, segment, plot):
        share = self.start[segment] / self.ground.segments[segment]["plots"]
        return self.plots.setdefault((segment, plot), share)

    def density(self, segment, plot):
        here = self.ground.segments[segment]
        return self.animals(segment, plot) @ self.gear.catchable[here["kind"]] / here["plot_size"]

    def turn_down(self, boat, segment):
        boat.days = max(0, boat.days - self.ground.segments[segment]["dive_days"] / 4)

    def stays(self, boat, segment, plot, memory):
        found, luck = self.density(segment, plot), self.draw()
        appeal = (found / self.habits.usual_density) ** self.habits.density_preference
        pays = found > self.habits.give_up_density
        stays = pays and (memory is not None or luck < appeal / boat.usual)
        boat.failures = 0 if pays else boat.failures + 1
        if memory:
            memory.appeal, memory.year = appeal, self.year
        else:
            boat.usual += 0.1 * (appeal - boat.usual)
        if not stays:
            self.turn_down(boat, segment)
        elif not (memory and memory.vessel == boat.id):
            place = {"segment": segment, "plot": plot, "vessel": boat.id}
            self.memories.append(SimpleNamespace(appeal=appeal, year=self.year, **place))
        return stays

    def work(self, boat, segment, plot):
        here, gear, habits = self.ground.segments[segment], self.gear, self.habits
        animals, catchable = self.animals(segment, plot), gear.catchable[here["kind"]]
        sought = catchable * self.preference(animals * catchable / here["plot_size"], here)
        landed = [habits.harvest_rate * sought * animals]
        while self.draw() < habits.repeat_chance and len(landed) < 10:
            left = animals - sum(landed)
            if left @ catchable / here["plot_size"] <= habits.give_up_density:
                break
            landed.append(habits.harvest_rate * sought * left)
        kg, days = landed @ gear.mass_kg[here["kind"]], len(landed) * here["dive_days"]
        quota = self.quota[self.account(boat)]
        part = min(1, boat.days / days, quota / kg.sum())
        animals -= part * sum(landed)
        self.quota[self.account(boat)] = 0 if part == quota / kg.sum() else quota - part * kg.sum()
        boat.days = 0 if part == boat.days / days else boat.days - part * days
        self.dives += [(boat.id + 1, segment, part * each) for each in kg]

    def preference(self, density, here):
        table, preferred = self.gear.preference, self.gear.preferred[here["kind"]]

        def at(row):
            return table[int(row)] + row % 1 * (table[int(row) + 1] - table[int(row)])

        def surplus(row):
            return density @ at(row) - self.gear.picking_density

        if surplus(0) <= 0 or surplus(preferred) >= 0:
            return at(0 if surplus(0) <= 0 else preferred)
        return at(brentq(surplus, 0, preferred, xtol=1e-12))
