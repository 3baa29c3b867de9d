"""A season of the diver fleet in plain Python, drawing the same random numbers as the kernels."""

import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from spatialfish.randomness import Streams


class Twin:
    def __init__(self, plan, seed, replicate):
        self.plan, self.parameters, self.gear = plan, plan.parameters, plan.gear
        self.sites, self.streams = plan.sites, Streams(seed, [replicate])
        ports = len(self.sites.port_km)
        count = plan.settings.vessels
        self.vessels = [SimpleNamespace(id=v, port=v % ports, usual=1.0) for v in range(count)]
        self.memories = []

    def season(self, year, numbers, limit, outlook=None, *, in_days=False):
        """The numbers that are left, and each dive as (vessel, segment, kg)."""
        self.draw = iter(self.streams.uniforms(year, "divers", 200_000)[0]).__next__
        self.year, self.start, self.plots, self.dives = year, numbers, {}, []
        self.outlook, self.in_days = outlook, in_days
        self.dived, self.lead, self.patience = set(), {}, Counter()
        units = self.unlimited = len(limit)
        self.pool = {u: units if math.isinf(kg) else u for u, kg in enumerate(limit) if kg > 0}
        sharers = 1 if self.parameters.races else len(self.vessels)
        self.quota = Counter(
            {(p, v): limit[u] / sharers for u, p in self.pool.items() for v in range(sharers)}
        )
        self.memories = [m for m in self.memories if self.draw() < self.parameters.retention]
        order = lambda m: (p, m.vessel) if (p := self.pool_of(m.segment)) >= 0 else (units + 1, 0)  # noqa: E731
        self.memories.sort(key=order)
        self.known = list(self.memories)
        for vessel in self.vessels:
            vessel.days, vessel.gave_up, vessel.turned_back = self.parameters.days, set(), False
            vessel.anchorage = vessel.lessor = None
            vessel.failures = vessel.trip = vessel.km = vessel.surprise = vessel.lease_cost = 0
        for _ in range(2 if self.parameters.leases else 1):
            for vessel in self.vessels:
                vessel.route = list(self.sites.itinerary[vessel.port])
            while fishing := [vessel for vessel in self.vessels if self.goes_on(vessel)]:
                for vessel, segment, memory in [(each, *self.choose(each)) for each in fishing]:
                    if self.can_dive(vessel) and self.sails(vessel, segment):
                        self.visit(vessel, segment, memory)
        left = numbers.copy()
        for (segment, _), animals in self.plots.items():
            left[segment] += animals - numbers[segment] / self.sites.segments[segment]["plots"]
        return left, self.dives

    def pool_of(self, segment):
        return self.pool.get(self.sites.segments[segment]["unit"], -1)

    def account(self, vessel):
        return vessel.route[0], 0 if self.parameters.races else (vessel.lessor or vessel).id

    def can_dive(self, vessel):
        return vessel.days > 0 and self.quota[self.account(vessel)] > 0

    def goes_on(self, vessel):
        while vessel.route and vessel.days > 0:
            if vessel.failures >= 30:
                vessel.gave_up.add(vessel.route[0])
            is_keen = vessel.route[0] not in vessel.gave_up
            if is_keen and (self.can_dive(vessel) or self.leases(vessel)):
                return True
            vessel.route, vessel.lessor = vessel.route[1:], None
            vessel.failures = vessel.surprise = 0
        return False

    def leases(self, vessel):
        pool = vessel.route[0]
        if not self.parameters.leases or pool == self.unlimited:
            return False

        def km(holder):
            can_use = holder.days > 0 and pool not in holder.gave_up
            return self.sites.mean_km[holder.port, pool] if can_use else math.inf

        def worth(holder):
            if self.outlook is None or km(holder) == math.inf:
                return 0
            margin, kg_per_day = self.outlook[pool]
            return max(0, margin - self.travel_per_day(km(holder))) / kg_per_day

        holders = [each for each in self.vessels if self.quota[pool, each.id] > 0]
        farthest = max(holders, key=km, default=vessel)
        vessel.lessor = farthest if km(farthest) > km(vessel) else None
        vessel.price = (worth(vessel) + worth(farthest)) / 2
        return vessel.lessor is not None

    def port_km(self, vessel, segment):
        return float(self.sites.port_km[vessel.port, segment])

    def travel_per_day(self, km):
        return 2 * km * self.parameters.cost_per_km / self.parameters.trip_days

    def margin(self, vessel, segment):
        return self.outlook[self.sites.segments[segment]["unit"]]["margin"] + vessel.surprise

    def is_good(self, vessel, segment):
        if segment is None or self.pool_of(segment) != vessel.route[0] or vessel.turned_back:
            return False
        return self.patience[self.sites.ground[segment]] > 0

    def choose(self, vessel):
        parameters, pool = self.parameters, vessel.route[0]
        if self.is_good(vessel, vessel.anchorage):
            return self.on_ground(vessel.anchorage), None
        follows = self.is_good(vessel, lead := self.lead.get(pool))
        if follows:
            reach = 2 * self.nearness(vessel, lead) / self.usual_nearness(vessel)
            follows = self.draw() < (1 - parameters.scouting) * min(1, reach)
        for tried in range(8):
            follows = follows and tried == 0
            segment, memory = (self.on_ground(lead), None) if follows else self.scout(vessel)
            travel = self.travel_per_day(self.port_km(vessel, segment))
            if not parameters.weighs_costs or travel <= self.draw() * self.margin(vessel, segment):
                break
        if parameters.has_grounds:
            self.lead[pool] = segment
            if not follows:
                self.patience[self.sites.ground[segment]] = 30
        return segment, memory

    def nearness(self, vessel, segment):
        return 1 / (1 + (self.port_km(vessel, segment) / self.plan.settings.travel_scale_km) ** 2)

    def units_of(self, vessel):
        units = [unit for unit in self.pool if self.pool[unit] == vessel.route[0]]
        return units, self.sites.weight[vessel.port, units]

    def usual_nearness(self, vessel):
        units, weights = self.units_of(vessel)
        return np.average(self.sites.nearness[vessel.port, units], weights=weights)

    def scout(self, vessel):
        unit = pool = vessel.route[0]
        candidates = [self.recall(vessel, pool) for _ in range(4)]
        unexplored = vessel.usual * self.usual_nearness(vessel)
        pull = [
            m.appeal * self.nearness(vessel, m.segment) if m else unexplored for m in candidates
        ]
        chosen = candidates[np.searchsorted(np.cumsum(pull), self.draw() * sum(pull))]
        if pool == self.unlimited:
            units, weights = self.units_of(vessel)
            unit = units[np.searchsorted(weights.cumsum(), self.draw() * weights.sum())]
        drawn = self.site(vessel.port, *self.sites.unit_start[unit : unit + 2])
        return chosen.segment if chosen else drawn, chosen

    def on_ground(self, segment):
        ground = self.sites.ground[segment]
        return self.site(-1, *self.sites.ground_start[ground : ground + 2])

    def site(self, table, start, end):
        index, fraction = divmod(self.draw() * (end - start), 1)
        entry = self.sites.alias_table[table, start + int(index)]
        return entry["segment" if fraction < entry["chance"] else "alias"]

    def sails(self, vessel, segment):
        parameters, sites, km = self.parameters, self.sites, self.port_km(vessel, segment)
        vessel.break_even = parameters.cost_per_day + self.travel_per_day(km)
        if not parameters.has_grounds:
            return self.decides(vessel, self.pays(vessel, segment, parameters.trip_days, 2 * km))
        trips = 0
        while vessel.trip + trips * parameters.trip_days <= 0:
            trips += 1
        if not trips and sites.ground[segment] == sites.ground[vessel.anchorage]:
            return self.decides(vessel, goes=True)
        extra_km = 2 * km
        if not trips:
            here_km = self.port_km(vessel, vessel.anchorage)
            straight_km = math.dist(sites.position_km[segment], sites.position_km[vessel.anchorage])
            extra_km = np.clip(straight_km, abs(km - here_km), km + here_km) + km - here_km
        days = min(parameters.trip_days, vessel.days)
        if parameters.weighs_costs and not parameters.leases:
            per_day = self.outlook[sites.segments[segment]["unit"]]["quota_per_day"]
            days = min(days, self.quota[self.account(vessel)] / per_day) if per_day else days
        whole_km = extra_km * max(trips, 1)
        in_reach = whole_km * parameters.days_per_km < vessel.days
        if not self.decides(vessel, in_reach and self.pays(vessel, segment, days, extra_km)):
            return False
        vessel.km += whole_km
        vessel.days -= whole_km * parameters.days_per_km
        vessel.trip += trips * parameters.trip_days
        vessel.anchorage = segment
        return True

    def pays(self, vessel, segment, days, km):
        cost = km * self.parameters.cost_per_km
        return not self.parameters.weighs_costs or days * self.margin(vessel, segment) > cost

    def decides(self, vessel, goes):
        vessel.failures += not goes
        vessel.turned_back = not goes and self.parameters.has_grounds
        return goes

    def visit(self, vessel, segment, memory):
        parameters, days, quota = self.parameters, vessel.days, self.quota[self.account(vessel)]
        vessel.revenue = 0
        self.run(vessel, segment, memory)
        days -= vessel.days
        vessel.trip -= days
        if not parameters.has_grounds:
            km = 2 * self.port_km(vessel, segment) * days / parameters.trip_days
            vessel.km += km
            vessel.days = max(0, vessel.days - km * parameters.days_per_km)
        if parameters.weighs_costs:
            expected = (self.margin(vessel, segment) + parameters.cost_per_day) * days
            vessel.surprise += (vessel.revenue - expected) / max(days, 2 * parameters.trip_days)
        if vessel.lessor:
            paid = vessel.price * (quota - self.quota[self.account(vessel)])
            vessel.lease_cost += paid
            vessel.lessor.lease_cost -= paid

    def recall(self, vessel, pool):
        source, habit, tips = self.draw(), self.parameters.habit, self.parameters.tips
        if source >= habit + tips:
            return None
        heard = [m for m in self.known if self.pool_of(m.segment) == pool]
        heard = [m for m in heard if m.vessel == vessel.id or source >= habit]
        along = source / habit if source < habit else (source - habit) / tips
        memory = heard[int(along * len(heard))] if heard else None
        return memory if memory and memory.year < self.year else None

    def run(self, vessel, segment, memory):
        segments = self.sites.segments
        plot = memory.plot if memory else int(self.draw() * segments[segment]["plots"])
        if not self.stays(vessel, segment, plot, memory):
            return
        step, first = 1 if self.draw() < 0.5 else -1, (segment, plot)
        while True:
            self.work(vessel, segment, plot)
            here, plot = segments[segment], plot + step
            if plot not in range(here["plots"]):
                segment = here["following" if step > 0 else "preceding"]
                plot = 0 if step > 0 else segments[segment]["plots"] - 1
            barred = segment < 0 or self.pool_of(segment) != vessel.route[0]
            if not self.can_dive(vessel) or barred or (segment, plot) == first:
                return
            if self.draw() >= here["carry_on"] * min(
                1, segments[segment]["liking"] / here["liking"]
            ):
                return
            if not self.is_worth(vessel, segment, self.animals(segment, plot)):
                self.turn_down(vessel, segment)
                return

    def animals(self, segment, plot):
        share = self.start[segment] / self.sites.segments[segment]["plots"]
        return self.plots.setdefault((segment, plot), share)

    def density(self, segment, plot):
        here = self.sites.segments[segment]
        return (
            self.animals(segment, plot)
            @ self.gear.catchable[here["life_index"]]
            / here["plot_size"]
        )

    def turn_down(self, vessel, segment):
        days = min(vessel.days, self.sites.segments[segment]["dive_days"] / 4)
        if self.in_days:
            days = min(days, self.quota[self.account(vessel)])
            self.quota[self.account(vessel)] -= days
        vessel.days -= days

    def is_worth(self, vessel, segment, animals):
        here, parameters = self.sites.segments[segment], self.parameters
        catchable = animals * self.gear.catchable[here["life_index"]]
        revenue = parameters.harvest_rate * catchable @ self.gear.value[here["life_index"]]
        pays = not parameters.weighs_costs or revenue / here["dive_days"] > vessel.break_even
        return pays and catchable.sum() / here["plot_size"] > parameters.give_up_density[0]

    def stays(self, vessel, segment, plot, memory):
        found, luck = self.density(segment, plot), self.draw()
        appeal = (found / self.parameters.usual_density[0]) ** self.parameters.density_preference
        pays = self.is_worth(vessel, segment, self.animals(segment, plot))
        stays = pays and (memory is not None or luck < appeal / vessel.usual)
        vessel.failures = 0 if pays else vessel.failures + 1
        if self.patience[ground := self.sites.ground[segment]]:
            is_good = stays and (segment, plot) not in self.dived
            self.patience[ground] = 30 if is_good else self.patience[ground] - 1
        if memory:
            memory.appeal, memory.year = appeal, self.year
        else:
            vessel.usual += 0.1 * (appeal - vessel.usual)
        if not stays:
            self.turn_down(vessel, segment)
        elif not (memory and memory.vessel == vessel.id):
            place = {"segment": segment, "plot": plot, "vessel": vessel.id}
            self.memories.append(SimpleNamespace(appeal=appeal, year=self.year, **place))
        return stays

    def work(self, vessel, segment, plot):
        here, gear, parameters = self.sites.segments[segment], self.gear, self.parameters
        animals, catchable = self.animals(segment, plot), gear.catchable[here["life_index"]]
        sought = catchable * self.preference(animals * catchable / here["plot_size"], here)
        landed = [parameters.harvest_rate * sought * animals]
        while self.draw() < parameters.repeat_chance and len(landed) < 10:
            left = animals - sum(landed)
            if not self.is_worth(vessel, segment, left):
                break
            landed.append(parameters.harvest_rate * sought * left)
        kg, days = landed @ gear.mass_kg[here["life_index"]], len(landed) * here["dive_days"]
        quota = self.quota[self.account(vessel)]
        used = days if self.in_days else kg.sum()
        part = min(1, vessel.days / days, quota / used)
        self.dived.add((segment, plot))
        vessel.revenue += part * sum(landed) @ gear.value[here["life_index"]]
        animals -= part * sum(landed)
        self.quota[self.account(vessel)] = 0 if part == quota / used else quota - part * used
        vessel.days = 0 if part == vessel.days / days else vessel.days - part * days
        self.dives += [(vessel.id + 1, segment, part * each) for each in kg]

    def preference(self, density, here):
        table, preferred = self.gear.preference, self.gear.preferred[here["life_index"]]

        def at(row):
            return table[int(row)] + row % 1 * (table[int(row) + 1] - table[int(row)])

        def surplus(row):
            return density @ at(row) - self.gear.picking_density

        if surplus(0) <= 0 or surplus(preferred) >= 0:
            return at(0 if surplus(0) <= 0 else preferred)
        return at(brentq(surplus, 0, preferred, xtol=1e-12))
