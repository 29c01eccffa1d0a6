"""A small made-up SAM folder, and its likelihood by dense matrices. It shares no code with retrolib."""

from dataclasses import dataclass, field

import numpy as np

AGES, FIRST, LAST = 4, 2001, 2008  # the years are the catch's
TABLE_YEARS = np.arange(FIRST - 2, LAST + 3)
NO_KEYS = [-1] * AGES
USUAL = {
    "maxAgePlusGroup": [1, 0, 0],
    "keyLogFsta": [[0, 1, 2, 2], NO_KEYS, NO_KEYS],
    "corFlag": [2],
    "keyLogFpar": [NO_KEYS, [0, 1, 1, -1], [2, -1, -1, -1]],
    "keyQpow": [NO_KEYS] * 3,
    "keyVarF": [[0] * AGES, NO_KEYS, NO_KEYS],
    "keyVarLogN": [0, 1, 1, 1],
    "keyVarObs": [[0] * AGES, [1, 1, 1, -1], [2, -1, -1, -1]],
    "obsCorStruct": ["ID"] * 3,
    "keyCorObs": [[-1] * 3] * 3,
    "stockRecruitmentModelCode": [0],
    "constRecBreaks": [],
    "noScaledYears": [0],
    "keyScaledYears": [],
    "keyParScaledYA": [],
    "keyBiomassTreat": [-1, -1, 0],
}


@dataclass
class Folder:
    """Fleet 2 has the three youngest ages and fleet 3 has none. `given` is what model.cfg holds."""

    given: dict = field(default_factory=dict)
    youngest: int = 1
    spans: tuple = ((FIRST, LAST), (FIRST + 1, LAST), (FIRST + 2, LAST))
    blank: tuple = ()  # (fleet, year), counted from 0
    biology_ends: int = LAST + 2

    def __post_init__(self):
        rng, shape = np.random.default_rng(4), (len(TABLE_YEARS), AGES)
        middles = {"nm": 0.2, "sw": [1, 2, 3, 4], "cw": [2, 3, 4, 5], "mo": [0, 0.3, 0.6, 0.8], "pf": 0.3, "pm": 0.4}
        self.tables = {name: (rng.uniform(0.8, 1.2, shape) * middle).round(4) for name, middle in middles.items()}
        for table in self.tables.values():
            table[self.biology_ends < TABLE_YEARS] = table[self.biology_ends == TABLE_YEARS]
        self.data = [(rng.lognormal(0, 0.2, shape) * [9, 7, 4, 3])[:, :width].round(4) for width in (AGES, 3, 1)]
        self.data[0][4, 1], self.data[1][5, 1], self.data[1][6, 0] = 0, -1, 0
        for fleet, year in self.blank:
            self.data[fleet][year == TABLE_YEARS] = -1
        self.config = USUAL | self.given

    def files(self):
        def rows(table, first, last, before=""):
            return [before + " ".join(map(str, row)) for row in table[(first <= TABLE_YEARS) & (last >= TABLE_YEARS)]]

        def table(values, first, last):
            return ["Made up", "1 2", f"{first} {last}", f"{a0} {a0 + AGES - 1}", "1", *rows(values, first, last)]

        a0, survey, config = self.youngest, ["Made up", "102"], ["# Saved by hand", "$minAge", str(self.youngest)]
        lines = {f"{name}.dat": table(each, FIRST - 2, self.biology_ends) for name, each in self.tables.items()}
        for fleet, ages in ((1, f"{a0} {a0 + 2}"), (2, "-1 -1")):
            first, last = self.spans[fleet]
            survey += [f"S{fleet}", f"{first} {last}", "1 1 0.2 0.6", ages, *rows(self.data[fleet], first, last, "1 ")]
        for name, value in self.given.items():
            config += ["", f"${name}", "# What it means, as in $keyVarF"]
            config += [" ".join(map(repr, row)).replace("'", '"') + " " for row in np.atleast_2d(value).tolist()]
        lines |= {"cn.dat": table(self.data[0], *self.spans[0]), "survey.dat": survey, "model.cfg": config}
        return {name: "\n".join(text).encode() for name, text in lines.items()}

    def joint(self, x, years, theta, peel):
        """`x` is any number of sets of states: set × year × state."""
        c, total = {name: np.array(value) for name, value in self.config.items()}, 0
        m, w, cw, mature, pf, pm = (table[np.isin(TABLE_YEARS, years)] for table in self.tables.values())
        n, f, keys = x[..., :AGES], x[..., AGES:], c["keyLogFsta"][0]
        numbers, fishing = np.exp(n), np.exp(f)[..., keys] * (keys >= 0)
        z, ssb = fishing + m, (numbers * w * mature * np.exp(-pf * fishing - pm * m)).sum(-1)

        def normal(r, sd, correlation):
            covariance = np.outer(sd, sd) * correlation
            return ((r @ np.linalg.inv(covariance) * r).sum(-1) + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2

        def keyed(name, keys):
            return np.array([theta[name][key] if key >= 0 else 0.0 for key in keys])

        states = np.arange(f.shape[-1])
        apart, rho = abs(states - states[:, None]), np.tanh(theta["itrans_rho"][0]) if c["corFlag"][0] else 0.0
        f_sd = np.exp(keyed("logSdLogFsta", [c["keyVarF"][0][list(keys).index(k)] for k in states]))
        for y in range(1, len(years)):
            total += normal(f[:, y] - f[:, y - 1], f_sd, rho ** (apart if c["corFlag"][0] == 2 else apart > 0))
            mean, code = np.roll(n[:, y - 1] - z[:, y - 1], 1, axis=1), c["stockRecruitmentModelCode"][0]
            if c["maxAgePlusGroup"][0]:
                mean[:, -1] = np.log(np.exp(mean[:, -1]) + np.exp(mean[:, 0]))
            s, pars = ssb[:, max(y - self.youngest, 0)], theta["rec_pars"]
            if code in (1, 2):
                crowding = np.exp(pars[1]) * s
                mean[:, 0] = pars[0] + np.log(s) - (crowding if code == 1 else np.log(1 + crowding))
            else:
                mean[:, 0] = pars[(c["constRecBreaks"] < years[y]).sum()] if code else n[:, y - 1, 0]
            total += normal(n[:, y] - mean, np.exp(keyed("logSdLogN", c["keyVarLogN"])), np.eye(AGES))

        alive = numbers * np.exp(-0.4 * z)
        by_age = alive[..., :3].copy()
        by_age[..., 2] += c["maxAgePlusGroup"][1] * alive[..., 3]
        treatment = c["keyBiomassTreat"][2]
        available = (fishing * numbers * np.exp(-z / 2) * cw).sum(-1) / fishing.sum(-1)
        summed = {0: ssb, 2: available, 5: (alive * w).sum(-1), 6: alive.sum(-1)}[treatment][..., None]
        caught, unused = numbers * (fishing + (keys < 0)) / z * (1 - np.exp(-z)), list(theta["sigmaObsParUS"])
        for fleet, amount in enumerate((caught, by_age, summed)):
            width = amount.shape[-1]
            power = np.exp(keyed("logQpow", c["keyQpow"][fleet, :width])) if fleet < 2 or treatment < 5 else 1
            predicted = keyed("logFpar", c["keyLogFpar"][fleet, :width]) + power * np.log(amount)
            sd, correlation = np.exp(keyed("logSdLogObs", c["keyVarObs"][fleet, :width])), np.eye(width)
            if c["obsCorStruct"][fleet] == "AR" and c["keyCorObs"][fleet].max() >= 0:
                along = np.cumsum([0, *np.exp(keyed("transfIRARdist", c["keyCorObs"][fleet, : width - 1]))])
                correlation = 0.5 ** abs(along - along[:, None])
            if c["obsCorStruct"][fleet] == "US":
                correlation[np.tril_indices(width, -1)] = [unused.pop(0) for _ in range(width * (width - 1) // 2)]
                correlation /= np.linalg.norm(correlation, axis=1, keepdims=True)
                correlation = correlation @ correlation.T
            for year in range(self.spans[fleet][0], self.spans[fleet][1] - peel + 1):
                seen, p = self.data[fleet][year - TABLE_YEARS[0]], predicted[:, year - years[0]]
                if not fleet and year in c["keyScaledYears"]:
                    p = p - keyed("logScale", c["keyParScaledYA"][list(c["keyScaledYears"]).index(year)])
                kept = (seen > 0) & ((keys >= 0) if not fleet else True)
                total += normal(np.log(seen[kept]) - p[:, kept], sd[kept], correlation[np.ix_(kept, kept)])
        return total

    def years(self, peel):
        return np.arange(min(first for first, _ in self.spans), max(last for _, last in self.spans) - peel + 1)

    def nll(self, theta, x, peel):
        """The Laplace approximation about `x`, and the largest slope there. Slopes come from complex steps."""
        years, size = self.years(peel), x.size
        steps = np.eye(size)

        def slopes(points):
            nudged = (points[:, None] + 1e-30j * steps).reshape(-1, len(years), size // len(years))
            return self.joint(nudged, years, theta, peel).imag.reshape(-1, size) * 1e30

        at = x.reshape(1, -1)
        hessian = (slopes(at + 1e-5 * steps) - slopes(at - 1e-5 * steps)) / 2e-5
        joint = self.joint(x.reshape(1, len(years), -1), years, theta, peel)[0]
        return joint + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2, abs(slopes(at)).max()
