"""Plant models that are not convex, as practitioners write them. Each has a size and a seed."""

import random
from itertools import permutations, product

import pyomo.environ as pyo
from pyomo.environ import Binary, Integers, NonNegativeReals, maximize, minimize


def _pipes(sources, sinks, seed, power):
    """A pipe costs a fixed sum if it is built, and its bore costs flow / (fall in head)**power."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    tanks, users = range(sources), range(sinks)
    need = [rng.uniform(20, 60) for _ in users]
    supply = [1.15 * sum(need) / sources * rng.uniform(0.9, 1.1) for _ in tanks]
    m.built = pyo.Var(tanks, users, domain=Binary)
    m.flow = pyo.Var(tanks, users, domain=NonNegativeReals)
    m.fall = pyo.Var(tanks, users, bounds=(1, 100 if power == 1 else None))
    m.rows = pyo.ConstraintList()
    for t in users:
        m.rows.add(sum(m.flow[s, t] for s in tanks) == need[t])
    cost, prices = 0, (20, 60) if power == 1 else (5, 12)
    for s in tanks:
        drawn, top = sum(m.flow[s, t] for t in users), rng.uniform(70, 100)
        m.rows.add(drawn <= supply[s])
        for t in users:
            head = top - 30 * drawn / supply[s] - rng.uniform(10, 35)
            m.rows.add(m.flow[s, t] <= need[t] * m.built[s, t])
            m.rows.add(m.fall[s, t] <= head + 100 * (1 - m.built[s, t]))
            cost += rng.uniform(30, 90) * m.built[s, t]
            cost += rng.uniform(*prices) * m.flow[s, t] / m.fall[s, t] ** power
    m.obj = pyo.Objective(expr=cost, sense=minimize)
    return m


def pipes_from_a_small_start(n, seed=1):
    """At the initial values, the terms that are no ratios add up to almost nothing."""
    m = _pipes(3, n, seed, power=0.5)
    for pipe in m.built:
        m.built[pipe].value, m.flow[pipe].value, m.fall[pipe].value = 0, 10, 30
    m.obj.expr += 1e-7
    return m


def pipes_with_a_spill(n, seed=1):
    """One variable has no upper bound, though the objective pushes it down."""
    m = _pipes(3, n, seed, power=0.5)
    m.spill = pyo.Var(domain=NonNegativeReals)
    m.rows.add(m.spill >= 1 + m.flow[0, 0])
    m.obj.expr += m.spill
    return m


def pipes_with_fixed_charges(n, seed=1):
    """Linear ratios behind big-Ms."""
    return _pipes(3, n, seed, power=1)


def pump_visits(n, seed=1):
    """Each pump gets one of seven numbers of visits, within a crew's time."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    pumps, menu = range(n), (1, 2, 4, 7, 13, 26, 43)
    wear = [round(rng.lognormvariate(4, 1.5), 1) for _ in pumps]
    m.chosen = pyo.Var(pumps, menu, domain=Binary)
    m.visits = pyo.Var(pumps, bounds=(menu[0], menu[-1]))
    m.one = pyo.Constraint(pumps, rule=lambda m, p: sum(m.chosen[p, k] for k in menu) == 1)
    m.count = pyo.Constraint(
        pumps, rule=lambda m, p: m.visits[p] == sum(k * m.chosen[p, k] for k in menu)
    )
    m.crew = pyo.Constraint(expr=sum(m.visits.values()) <= 4 * n)
    m.obj = pyo.Objective(expr=sum(wear[p] / m.visits[p] for p in pumps), sense=minimize)
    return m


def filters(n, seed=1):
    """Filters share a pump, and clog as they run. The gain of an hour is sought."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    filters, counts = range(n), range(1, 6)
    m.times = pyo.Var(filters, counts, domain=Binary)
    m.runs = pyo.Var(filters, bounds=(1, counts[-1]))
    m.hours = pyo.Var(filters, bounds=(0, 300))
    m.cycle = pyo.Var(bounds=(5, 300))
    m.z = pyo.Var()
    m.rows = pyo.ConstraintList()
    gain, busy = 0, 0
    for f in filters:
        fresh, decay, wash = rng.uniform(50, 150), rng.uniform(0.05, 0.3), rng.uniform(0.5, 2)
        m.rows.add(sum(m.times[f, k] for k in counts) == 1)
        m.rows.add(m.runs[f] == sum(k * m.times[f, k] for k in counts))
        m.rows.add(m.hours[f] >= rng.uniform(0.2, 0.9) / n * m.cycle)
        gain += fresh / decay * m.runs[f] * (1 - pyo.exp(-decay * m.hours[f] / m.runs[f]))
        gain += rng.uniform(20, 60) * m.hours[f] - 15 * m.runs[f]
        busy += m.hours[f] + wash * m.runs[f]
    m.rows.add(busy <= m.cycle)
    m.rows.add(m.z * m.cycle == gain)
    m.obj = pyo.Objective(expr=m.z, sense=maximize)
    return m


def product_wheel(n, seed=1):
    """Each product runs once in a cycle. The profit of an hour is sought."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    products = range(n)
    pairs = [(i, j) for i in products for j in products if i != j]
    setup = {pair: rng.uniform(1, 6) for pair in pairs}
    cost = {pair: rng.uniform(200, 1500) for pair in pairs}
    price = [rng.uniform(3, 9) for _ in products]
    demand = [rng.uniform(20, 60) / n for _ in products]
    hold = [rng.uniform(0.01, 0.05) for _ in products]
    m.follows = pyo.Var(pairs, domain=Binary)
    m.place = pyo.Var(products, bounds=(0, n - 1))
    m.run = pyo.Var(products, bounds=(0.5, 200))
    m.speed = pyo.Var(products, bounds=(40, 120))
    m.made = pyo.Var(products, bounds=(0, 24000))
    m.cycle = pyo.Var(bounds=(10, 400))
    m.z = pyo.Var()
    m.rows = pyo.ConstraintList()
    for i in products:
        m.rows.add(sum(m.follows[i, j] for j in products if j != i) == 1)
        m.rows.add(sum(m.follows[j, i] for j in products if j != i) == 1)
        m.rows.add(m.made[i] == m.speed[i] * m.run[i])
        m.rows.add(m.made[i] >= demand[i] * m.cycle)
    for i, j in pairs:
        if i and j:
            m.rows.add(m.place[j] >= m.place[i] + 1 - n * (1 - m.follows[i, j]))
    m.rows.add(m.cycle == sum(m.run.values()) + sum(setup[p] * m.follows[p] for p in pairs))
    profit = sum(
        m.made[i] * (price[i] - 0.03 * m.speed[i]) - hold[i] * m.made[i] * (m.cycle - m.run[i])
        for i in products
    )
    m.rows.add(m.z * m.cycle == profit - sum(cost[p] * m.follows[p] for p in pairs))
    m.obj = pyo.Objective(expr=m.z, sense=maximize)
    return m


def coolers(n, seed=1):
    """Coolers divide by their margin over one temperature, which a non-convex row gives."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    valves, units = range(n), range(n)
    m.open = pyo.Var(valves, bounds=(0, 1), initialize=0)
    m.heat = pyo.Var(bounds=(-500, 500), initialize=0)
    m.on = pyo.Var(units, domain=Binary, initialize=0)
    m.duty = pyo.Var(units, bounds=(0, 10), initialize=0)
    m.area = pyo.Var(units, bounds=(0, 10), initialize=0)
    m.rows = pyo.ConstraintList()
    pairs = [(i, j) for i in valves for j in range(i) if rng.random() < 0.5]
    m.rows.add(m.heat == sum(rng.uniform(-1, 1) * m.open[i] * m.open[j] for i, j in pairs))
    for c in units:
        m.rows.add(m.duty[c] <= 10 * m.on[c])
        m.rows.add(m.area[c] == m.duty[c] / (rng.uniform(55, 60) - m.heat))
    m.rows.add(sum(m.duty.values()) >= 25)
    cost = 20 + sum(rng.uniform(1, 4) * m.on[c] + rng.uniform(20, 40) * m.area[c] for c in units)
    m.obj = pyo.Objective(expr=cost / (1 + sum(m.duty.values())), sense=minimize)
    return m


def blenders(n, seed=1):
    """A ring of blenders. Both sides of the cost of a tonne are long sums."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    ring = range(n)
    m.on = pyo.Var(ring, domain=Binary, initialize=0)
    m.feed = pyo.Var(ring, bounds=(0, 10), initialize=1)
    m.loss = pyo.Var(ring, bounds=(0, 10), initialize=0)
    m.heat = pyo.Var(ring, bounds=(0, 2), initialize=1)
    m.grade = pyo.Var(ring, bounds=(0, 50), initialize=1)
    m.rows = pyo.ConstraintList()
    for b in ring:
        m.rows.add(m.feed[b] <= 3 + 7 * m.on[b])
        m.rows.add(m.feed[b] * (1 + m.heat[b]) >= 2 + 0.1 * m.grade[(b - 1) % n])
        m.rows.add(m.loss[b] == rng.uniform(0.2, 0.4) * m.feed[b] * m.heat[(b - 1) % n])
        m.rows.add(m.grade[b] == (1 + m.heat[b]) / (m.feed[b] - m.loss[b]))
    m.rows.add(sum(m.on.values()) >= 1)
    cost = 50 + sum(
        rng.uniform(1, 3) * m.feed[b]
        + rng.uniform(1, 2) * m.heat[b]
        + m.grade[b]
        + rng.uniform(1, 4) * m.on[b]
        for b in ring
    )
    m.obj = pyo.Objective(expr=cost / (1 + sum(m.feed.values())), sense=minimize)
    return m


def _per_unit(m, cost, output, least):
    m.cost = pyo.Var(domain=NonNegativeReals)
    m.output = pyo.Var(bounds=(least, None))
    m.rows.add(m.cost == cost)
    m.rows.add(m.output == output)
    m.obj = pyo.Objective(expr=m.cost / m.output, sense=minimize)
    return m


def heat_exchangers(n, seed=1):
    """One stage of Yee and Grossmann's network for n streams, in kW, K and m², with Chen's mean
    temperature difference. The cost of a MWh that is recovered is sought.
    """
    rng, m = random.Random(seed), pyo.ConcreteModel()
    hot, cold = range(n // 2), range(n // 2, n)
    inlet = [rng.uniform(420, 480) for _ in hot] + [rng.uniform(290, 340) for _ in cold]
    target = [rng.uniform(330, 360) for _ in hot] + [rng.uniform(390, 430) for _ in cold]
    flow = [rng.uniform(10, 40) for _ in inlet]  # kW/K
    load = [f * abs(a - b) for f, a, b in zip(flow, inlet, target, strict=True)]
    m.outlet = pyo.Var(range(n), bounds=lambda m, s: tuple(sorted((inlet[s], target[s]))))
    m.match = pyo.Var(hot, cold, domain=Binary)
    m.duty = pyo.Var(hot, cold, bounds=lambda m, h, c: (0, min(load[h], load[c])))
    m.approach = pyo.Var(hot, cold, range(2), bounds=(10, 200))
    m.rows = pyo.ConstraintList()
    cost = 20_000
    for h in hot:
        m.rows.add(flow[h] * (inlet[h] - m.outlet[h]) == sum(m.duty[h, :]))
        cost += 15 * flow[h] * (m.outlet[h] - target[h])  # cooling water
    for c in cold:
        m.rows.add(flow[c] * (m.outlet[c] - inlet[c]) == sum(m.duty[:, c]))
        cost += 80 * flow[c] * (target[c] - m.outlet[c])  # steam
    for h, c in product(hot, cold):
        first, second = m.approach[h, c, :]
        m.rows.add(m.duty[h, c] <= m.duty[h, c].ub * m.match[h, c])
        m.rows.add(first <= inlet[h] - m.outlet[c] + 200 * (1 - m.match[h, c]))
        m.rows.add(second <= m.outlet[h] - inlet[c] + 200 * (1 - m.match[h, c]))
        mean = (first * second * (first + second) / 2) ** (1 / 3)
        cost += 5500 * m.match[h, c] + 150 * m.duty[h, c] / (rng.uniform(0.4, 0.9) * mean)
    return _per_unit(m, cost, 8 * sum(m.duty.values()), least=4000)  # at 8000 hours a year


def pooling(n, seed=1):
    """Crudes meet in two pools and go to n products, each with a limit on its sulphur in percent.
    The cost of a tonne is sought.
    """
    rng, m = random.Random(seed), pyo.ConcreteModel()
    crudes, pools, products = range(4), range(2), range(n)
    sulphur = [0.4 + 0.7 * c + rng.uniform(0, 0.3) for c in crudes]
    price = [620 - 70 * share + rng.uniform(-25, 25) for share in sulphur]
    order = [rng.uniform(400, 1500) for _ in products]
    m.bought = pyo.Var(crudes, pools, bounds=(0, 0.4 * sum(order)))
    m.sent = pyo.Var(pools, products, bounds=lambda m, t, p: (0, order[p]))
    m.piped = pyo.Var(pools, products, domain=Binary)
    m.share = pyo.Var(pools, bounds=(min(sulphur), max(sulphur)))
    m.rows = pyo.ConstraintList()
    for c in crudes:
        m.rows.add(sum(m.bought[c, :]) <= 0.4 * sum(order))
    for t in pools:
        through = sum(m.sent[t, :])
        m.rows.add(sum(m.bought[:, t]) == through)
        m.rows.add(through <= 0.6 * sum(order))
        m.rows.add(sum(sulphur[c] * m.bought[c, t] for c in crudes) == m.share[t] * through)
    for p in products:
        made = sum(m.sent[:, p])
        m.rows.add((0.5 * order[p], made, order[p]))
        m.rows.add(sum(m.share[t] * m.sent[t, p] for t in pools) <= rng.uniform(1, 2.5) * made)
    cost = 60_000 + sum(price[c] * m.bought[c, t] for c, t in m.bought)
    for t, p in m.sent:
        m.rows.add(m.sent[t, p] <= order[p] * m.piped[t, p])
        cost += rng.uniform(2000, 9000) * m.piped[t, p] + rng.uniform(2, 12) * m.sent[t, p]
    m.cost_per_tonne = pyo.Var(bounds=(0, 1000))
    m.rows.add(m.cost_per_tonne * sum(m.sent.values()) == cost)
    m.obj = pyo.Objective(expr=m.cost_per_tonne, sense=minimize)
    return m


def two_stage_cycle(n, seed=1):
    """Products pass a reactor and a finishing line in one cyclic order, in tonnes and hours, with
    a tank between the two. The profit of an hour is sought.
    """
    rng, m = random.Random(seed), pyo.ConcreteModel()
    products, stages, pairs = range(n), range(2), list(permutations(range(n), 2))
    m.follows = pyo.Var(pairs, domain=Binary)
    m.place = pyo.Var(products, bounds=(0, n - 1))
    m.run = pyo.Var(products, stages, bounds=(1, 500))
    m.made = pyo.Var(products, bounds=(0, 6000))
    m.tank = pyo.Var(products, bounds=(0, 400))
    m.cycle = pyo.Var(bounds=(24, 720))
    m.rows = pyo.ConstraintList()
    profit = -sum(rng.uniform(2000, 12_000) * m.follows[pair] for pair in pairs)
    for i in products:
        rate = [rng.uniform(8, 12) for _ in stages]
        m.rows.add(sum(m.follows[i, :]) == 1)
        m.rows.add(sum(m.follows[:, i]) == 1)
        m.rows.add(m.made[i] >= rng.uniform(3, 7) / n * m.cycle)
        for s in stages:
            m.rows.add(m.made[i] == rate[s] * m.run[i, s])
            m.rows.add(m.tank[i] >= m.made[i] - rate[s] * m.run[i, 1 - s])
        stock = m.made[i] * (m.cycle - m.run[i, 1]) / 2  # tonne hours
        profit += rng.uniform(150, 400) * m.made[i] - rng.uniform(0.2, 0.8) * stock - 10 * m.tank[i]
    for i, j in pairs:
        if i and j:
            m.rows.add(m.place[j] >= m.place[i] + 1 - n * (1 - m.follows[i, j]))
    for s in stages:
        changes = sum(rng.uniform(1, 8) * m.follows[pair] for pair in pairs)
        m.rows.add(sum(m.run[:, s]) + changes <= m.cycle)
    m.profit = pyo.Var()
    m.rows.add(m.profit == profit)
    m.obj = pyo.Objective(expr=m.profit / m.cycle, sense=maximize)
    return m


def batch_plant(n, seed=1):
    """The vessels of four stages, in litres, and the batches of n products, in kg, for 6000 hours
    a year. The cost of a tonne is sought.
    """
    rng, m = random.Random(seed), pyo.ConcreteModel()
    products, stages = range(n), range(4)
    order = [rng.uniform(500e3, 1000e3) / n for _ in products]
    m.vessels = pyo.Var(stages, domain=Integers, bounds=(1, 4))
    m.volume = pyo.Var(stages, bounds=(300, 3000))
    m.batch = pyo.Var(products, bounds=(50, 1500))
    m.interval = pyo.Var(products, bounds=(0.5, 20))
    m.made = pyo.Var(products, bounds=lambda m, i: (0.6 * order[i], order[i]))
    m.rows = pyo.ConstraintList()
    for i, s in product(products, stages):
        m.rows.add(m.volume[s] >= rng.uniform(2, 6) * m.batch[i])
        m.rows.add(m.interval[i] * m.vessels[s] >= rng.uniform(2, 12))
    m.rows.add(sum(m.made[i] * m.interval[i] / m.batch[i] for i in products) <= 6000)
    cost = 80_000 + sum(rng.uniform(250, 600) * m.vessels[s] * m.volume[s] ** 0.6 for s in stages)
    cost += sum(rng.uniform(0.2, 0.5) * m.made[i] for i in products)
    return _per_unit(m, cost, sum(m.made.values()) / 1000, least=300)


def lot_sizes(n, seed=1):
    """Items are made in whole pallets, and the first units of each lot are scrap. They share a
    store and the hours for set-ups. The cost of a kit, with one good unit of each, is sought.
    """
    rng, m = random.Random(seed), pyo.ConcreteModel()
    m.pallets = pyo.Var(range(n), domain=Integers, bounds=(1, 40))
    cost, hours = 0, 0
    for pallets in m.pallets.values():
        lot, demand = rng.choice((120, 200, 320)) * pallets, rng.uniform(20e3, 50e3)
        price, good = rng.uniform(4, 25), lot - rng.uniform(10, 60)
        holding = 0.2 * price * good / (2 * demand)
        cost += (rng.uniform(300, 1500) + price * lot) / good + holding
        hours += rng.uniform(2, 6) * demand / good
    m.store = pyo.Constraint(expr=sum(m.pallets.values()) <= 9 * n)
    m.setups = pyo.Constraint(expr=hours <= 150 * n)
    m.obj = pyo.Objective(expr=cost, sense=minimize)
    return m
