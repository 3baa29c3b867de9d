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
        if pool == len(ground.first_lot) - 1:
            unit = units[np.searchsorted(weights.cumsum(), self.draw() * weights.sum())]
        lots = ground.lots[boat.port, ground.first_lot[unit] : ground.first_lot[unit + 1]]
        index, fraction = divmod(self.draw() * len(lots), 1)
        lot = lots[int(index)]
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
        step, first = 1 if self.draw() < 0.5 else -1, (segment, plot)
        while True:
            found = self.work(boat, segment, plot)
            pays, here = found > self.habits.give_up_density, segments[segment]
            if (segment, plot) == first:
                self.remember(boat, segment, plot, memory, found)
                boat.failures = 0 if pays else boat.failures + 1
            plot += step
            if plot not in range(here["plots"]):
                segment = here["following" if step > 0 else "preceding"]
                plot = 0 if step > 0 else segments[segment]["plots"] - 1
            barred = segment < 0 or self.pool_of(segment) != boat.route[0]
            if not pays or not self.can_dive(boat) or barred or (segment, plot) == first:
                return
            if self.draw() >= here["carry_on"] * min(
                1, segments[segment]["liking"] / here["liking"]
            ):
                return

    def remember(self, boat, segment, plot, memory, found):
        appeal = (found / self.habits.usual_density) ** self.habits.density_preference
        if memory:
            memory.appeal, memory.year = appeal, self.year
        else:
            boat.usual += 0.1 * (appeal - boat.usual)
        if found > self.habits.give_up_density and not (memory and memory.vessel == boat.id):
            place = {"segment": segment, "plot": plot, "vessel": boat.id}
            self.memories.append(SimpleNamespace(appeal=appeal, year=self.year, **place))

    def work(self, boat, segment, plot):
        here, gear = self.ground.segments[segment], self.gear
        animals = self.plots.setdefault((segment, plot), self.start[segment] / here["plots"])
        catchable = gear.catchable[here["kind"]]
        found = animals @ catchable / here["plot_size"]
        if found <= self.habits.give_up_density:
            boat.days = max(0, boat.days - here["dive_days"] / 4)
        while animals @ catchable / here["plot_size"] > self.habits.give_up_density:
            sought = catchable * self.preference(animals * catchable / here["plot_size"], here)
            landed = self.habits.harvest_rate * sought * animals
            kg, quota = landed @ gear.mass_kg[here["kind"]], self.quota[self.account(boat)]
            part = min(1, boat.days / here["dive_days"], quota / kg)
            animals -= part * landed
            self.quota[self.account(boat)] = 0 if part == quota / kg else quota - part * kg
            last = part == boat.days / here["dive_days"]
            boat.days = 0 if last else boat.days - part * here["dive_days"]
            self.dives.append((boat.id + 1, segment, part * kg))
            if not self.can_dive(boat) or self.draw() >= self.habits.repeat_chance:
                break
        return found

    def preference(self, density, here):
        table, preferred = self.gear.preference, self.gear.preferred[here["kind"]]

        def at(row):
            return table[int(row)] + row % 1 * (table[int(row) + 1] - table[int(row)])

        def surplus(row):
            return density @ at(row) - self.gear.picking_density

        if surplus(0) <= 0 or surplus(preferred) >= 0:
            return at(0 if surplus(0) <= 0 else preferred)
        return at(brentq(surplus, 0, preferred, xtol=1e-12))
