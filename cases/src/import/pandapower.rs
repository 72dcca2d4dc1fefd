//! pandapower's JSON: an object of tables, each of which is a pandas frame written as text.

use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::TAU;

use num_complex::Complex64;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::study::{Branch, Bus, Control, Demand, Generator, NO_LIMIT_MW, Study, Windings};
use crate::ScenarioError;

const HELP: &str = "give a file that `pandapower.to_json` of version 2 or 3 has written";

/// Tables that describe no equipment.
const NO_EQUIPMENT: [&str; 9] = [
    "res_",
    "_empty",
    "geodata",
    "_cost",
    "measurement",
    "group",
    "characteristic",
    "substation",
    "profiles",
];

#[derive(Default, Deserialize)]
struct Frame {
    columns: Vec<String>,
    index: Vec<Value>,
    data: Vec<Vec<Value>>,
}

/// One element. A value that it lacks is noted in `flaw`, and the caller may go on with NaN.
struct Row<'a> {
    table: &'a str,
    name: String,
    values: Map<String, Value>,
    flaw: &'a RefCell<Option<String>>,
}

impl Row<'_> {
    fn optional(&self, column: &str) -> Option<f64> {
        match self.values.get(column)? {
            Value::Null => None,
            Value::Bool(flag) => Some(f64::from(*flag)),
            value => value.as_f64().or_else(|| self.fail(column, "is not a number")),
        }
    }

    fn fail<T>(&self, column: &str, flaw: &str) -> Option<T> {
        let Self { table, name, .. } = self;
        self.flaw.borrow_mut().get_or_insert(format!("`{column}` of {table} {name} {flaw}"));
        None
    }

    fn number(&self, column: &str) -> f64 {
        self.optional(column).or_else(|| self.fail(column, "is missing")).unwrap_or(f64::NAN)
    }

    fn or(&self, column: &str, default: f64) -> f64 {
        self.optional(column).unwrap_or(default)
    }

    fn complex(&self, re: &str, im: &str) -> Complex64 {
        Complex64::new(self.number(re), self.or(im, 0.0))
    }

    fn text(&self, column: &str) -> Option<&str> {
        self.values.get(column)?.as_str()
    }

    fn is_on(&self) -> bool {
        self.or("in_service", 1.0) != 0.0
    }
}

pub(super) fn read(name: &str, text: &str) -> Result<Study, ScenarioError> {
    // Python writes these words, which JSON lacks, for values that are not there.
    let strict = text.replace(": NaN", ": null").replace(": Infinity", ": null");
    let mut file: Value = serde_json::from_str(&strict).map_err(|error| {
        let before = text.split_inclusive('\n').take(error.line().saturating_sub(1));
        let start = before.map(str::len).sum();
        ScenarioError::in_text(name, text, start..start, error, HELP)
    })?;
    let refuse = |message: String| {
        let table = message.split(" of ").nth(1).and_then(|rest| rest.split(' ').next());
        match table.and_then(|table| text.find(&format!("\"{table}\": {{"))) {
            Some(start) => ScenarioError::in_text(name, text, start..start + 1, message, HELP),
            None => ScenarioError::new(name, message, HELP),
        }
    };
    let mut net = file.get_mut("_object").map(Value::take).unwrap_or(file);
    if let Some(text) = net.as_str() {
        net = serde_json::from_str(text).unwrap_or_default();
    }
    let flaw = RefCell::new(None);
    let mut tables = Vec::new();
    for (table, value) in net.as_object().into_iter().flatten() {
        if value["_class"] != "DataFrame" || NO_EQUIPMENT.iter().any(|part| table.contains(part)) {
            continue;
        }
        let Frame { columns, index, data } =
            serde_json::from_str(value["_object"].as_str().unwrap_or(""))
                .map_err(|error| refuse(format!("the rows of {table} cannot be read: {error}")))?;
        let row = |(name, values): (Value, Vec<Value>)| Row {
            table,
            name: name.to_string(),
            values: columns.iter().cloned().zip(values).collect(),
            flaw: &flaw,
        };
        tables.push((table.as_str(), Vec::from_iter(index.into_iter().zip(data).map(row))));
    }
    let mut reader = Reader { tables, places: HashMap::new(), study: Study::default() };
    reader.study.frequency_hz = net["f_hz"].as_f64().unwrap_or(50.0);
    for (row, place) in reader.take("bus").into_iter().zip(0..) {
        reader.study.buses.push(Bus {
            name: row.name.clone(),
            kv: row.number("vn_kv"),
            in_service: row.is_on(),
        });
        reader.places.insert(row.name, place);
    }
    if reader.places.is_empty() {
        return Err(refuse("this is no pandapower network with buses".to_owned()));
    }
    reader.add_branches();
    reader.add_generators();
    reader.add_demands();
    for (table, rows) in &reader.tables {
        let names =
            Vec::from_iter(rows.iter().filter(|row| row.is_on()).map(|row| row.name.clone()));
        reader.study.warn_of(&format!("the table `{table}` is left out, with its rows"), &names);
    }
    let study = reader.study;
    flaw.take().map_or(Ok(study), |flaw| Err(refuse(flaw)))
}

struct Reader<'a> {
    /// Those that have not been read yet.
    tables: Vec<(&'a str, Vec<Row<'a>>)>,
    places: HashMap<String, usize>,
    study: Study,
}

impl<'a> Reader<'a> {
    fn take(&mut self, table: &str) -> Vec<Row<'a>> {
        let place = self.tables.iter().position(|known| known.0 == table);
        place.map_or(Vec::new(), |place| self.tables.remove(place).1)
    }

    fn bus(&self, row: &Row, column: &str) -> usize {
        let place = self.places.get(&row.number(column).to_string()).copied();
        place.or_else(|| row.fail(column, "names no bus")).unwrap_or(0)
    }

    fn kv(&self, bus: usize) -> f64 {
        self.study.buses[bus].kv
    }

    fn add_branches(&mut self) {
        let mut open = Vec::new();
        for row in self.take("switch") {
            let (bus, is_closed) = (self.bus(&row, "bus"), row.or("closed", 1.0) != 0.0);
            if row.text("et") == Some("b") {
                // pandapower gives a switch's impedance an R/X of 2.
                let impedance = Complex64::from_polar(
                    row.or("z_ohm", 0.0) / self.kv(bus).powi(2),
                    0.5f64.atan(),
                );
                let ends = [bus, self.bus(&row, "element")];
                self.study.branches.push(Branch {
                    ends,
                    impedance,
                    in_service: is_closed,
                    ..Branch::default()
                });
            } else if !is_closed {
                open.push((
                    row.text("et").unwrap_or("").to_owned(),
                    row.number("element").to_string(),
                    bus,
                ));
            }
        }
        let is_open = |kind: &str, row: &Row, bus: usize| {
            open.contains(&(kind.to_owned(), row.name.clone(), bus))
        };
        for row in self.take("line") {
            let ends = ["from_bus", "to_bus"].map(|column| self.bus(&row, column));
            let (length, ohms) = (row.number("length_km"), self.kv(ends[0]).powi(2));
            let omega = TAU * self.study.frequency_hz;
            let siemens = Complex64::new(
                row.or("g_us_per_km", 0.0) / 1e6,
                omega * row.number("c_nf_per_km") / 1e9,
            );
            let line = Branch {
                ends,
                impedance: row.complex("r_ohm_per_km", "x_ohm_per_km") * length / ohms,
                charging: [siemens * length * ohms / 2.0; 2],
                length_km: Some(length),
                zero_impedance: (row.optional("x0_ohm_per_km").filter(|&x| x > 0.0))
                    .map(|x| Complex64::new(row.or("r0_ohm_per_km", 0.0), x) * length / ohms),
                zero_susceptance: (row.optional("c0_nf_per_km").filter(|&c| c > 0.0))
                    .map(|c| omega * c / 1e9 * length * ohms),
                is_open: ends.map(|bus| is_open("l", &row, bus)),
                in_service: row.is_on(),
                winding: None,
            };
            self.study.branches.extend(std::iter::repeat_n(line, parallel(&row)));
        }
        for row in self.take("impedance") {
            let (base, impedance) = (row.number("sn_mva"), row.complex("rft_pu", "xft_pu"));
            if row.complex("rtf_pu", "xtf_pu") != impedance {
                self.study.warnings.push(format!(
                    "impedance {} differs in its two directions, and the first is taken",
                    row.name
                ));
            }
            self.study.branches.push(Branch {
                ends: ["from_bus", "to_bus"].map(|column| self.bus(&row, column)),
                impedance: impedance / base,
                charging: [("gf_pu", "bf_pu"), ("gt_pu", "bt_pu")]
                    .map(|(g, b)| Complex64::new(row.or(g, 0.0), row.or(b, 0.0)) * base),
                winding: Some(Windings::new(1.0, 0.0)),
                in_service: row.is_on(),
                ..Branch::default()
            });
        }
        for row in self.take("trafo") {
            let ends = ["hv_bus", "lv_bus"].map(|column| self.bus(&row, column));
            let [high, low] =
                [("hv", 0), ("lv", 1)].map(|(side, end)| self.winding(&row, side, ends[end]));
            let (rating, ratio) = (row.number("sn_mva"), high / low);
            let transformer = Branch {
                ends,
                impedance: leakage(&row, "", rating) * low.norm_sqr(),
                charging: [magnetising(&row, rating) / low.norm_sqr() / 2.0; 2],
                winding: Some(Windings {
                    rating_mva: Some(rating),
                    connections: row.text("vector_group").map(str::to_owned),
                    ..Windings::new(
                        ratio.norm(),
                        row.or("shift_degree", 0.0) + ratio.arg().to_degrees(),
                    )
                }),
                in_service: row.is_on() && !ends.iter().any(|&bus| is_open("t", &row, bus)),
                ..Branch::default()
            };
            self.study.branches.extend(std::iter::repeat_n(transformer, parallel(&row)));
        }
        for row in self.take("trafo3w") {
            const SIDES: [&str; 3] = ["hv", "mv", "lv"];
            let ratings = SIDES.map(|side| row.number(&format!("sn_{side}_mva")));
            // From each winding to the next, on the smaller one's rating.
            let pairs = [0, 1, 2].map(|at| {
                leakage(&row, &format!("_{}", SIDES[at]), ratings[at].min(ratings[(at + 1) % 3]))
            });
            let legs = [0, 1, 2].map(|at| {
                let bus = self.bus(&row, &format!("{}_bus", SIDES[at]));
                let ratio = self.winding(&row, SIDES[at], bus);
                let shift =
                    ratio.arg().to_degrees() - row.or(&format!("shift_{}_degree", SIDES[at]), 0.0);
                Branch {
                    ends: [bus; 2],
                    impedance: (pairs[at] + pairs[(at + 2) % 3] - pairs[(at + 1) % 3]) / 2.0,
                    winding: Some(Windings {
                        rating_mva: Some(ratings[at]),
                        ..Windings::new(ratio.norm(), shift)
                    }),
                    in_service: row.is_on() && !is_open("t3", &row, bus),
                    ..Branch::default()
                }
            });
            let bus = self.study.add_star(legs);
            let power = magnetising(&row, ratings[0]).conj();
            self.study.shunts.push(Demand { bus, power, in_service: row.is_on() });
        }
    }

    /// The voltage of a transformer's winding at its tap, against that of its bus.
    fn winding(&mut self, row: &Row, side: &str, bus: usize) -> Complex64 {
        let mut voltage = Complex64::from(row.number(&format!("vn_{side}_kv")) / self.kv(bus));
        for tap in
            ["tap", "tap2"].into_iter().filter(|tap| row.text(&format!("{tap}_side")) == Some(side))
        {
            let value = |column: &str| row.optional(&format!("{tap}_{column}"));
            let steps = value("pos")
                .zip(value("neutral"))
                .map_or(0.0, |(position, neutral)| position - neutral);
            let share = steps * value("step_percent").unwrap_or(0.0) / 100.0;
            let angle = value("step_degree").unwrap_or(0.0).to_radians();
            let kind = match row.values.get(&format!("{tap}_changer_type")) {
                Some(kind) => kind.as_str(),
                None => Some(if value("phase_shifter") == Some(1.0) { "Ideal" } else { "Ratio" }),
            };
            voltage *= match kind {
                Some("Ideal") => Complex64::cis(steps * angle + 2.0 * (share / 2.0).asin()),
                Some(_) => 1.0 + Complex64::from_polar(share, angle),
                None => Complex64::ONE,
            };
            if ["dependency_table", "dependent_impedance", "at_star_point"]
                .iter()
                .any(|it| value(it) == Some(1.0))
            {
                let Row { table, name, .. } = row;
                self.study.warnings.push(format!("{table} {name} has plain taps at its terminal, in place of a table or taps at the star point"));
            }
        }
        voltage
    }

    fn add_generators(&mut self) {
        for row in self.take("ext_grid") {
            let control = Control::Slack {
                voltage_pu: row.number("vm_pu"),
                angle_deg: row.or("va_degree", 0.0),
            };
            let angle = 1f64.atan2(row.or("rx_max", 0.1));
            self.study.generators.push(Generator {
                most_mw: row.optional("max_p_mw").filter(|&most| most < NO_LIMIT_MW),
                impedance: row
                    .optional("s_sc_max_mva")
                    .map(|power| Complex64::from_polar(1.0 / power, angle)),
                z0_over_z1: row.optional("x0x_max"),
                ..Generator::new(self.bus(&row, "bus"), Complex64::ZERO, control, row.is_on())
            });
        }
        for row in self.take("gen") {
            let (bus, voltage_pu) = (self.bus(&row, "bus"), row.number("vm_pu"));
            let control = match row.or("slack", 0.0) != 0.0 {
                true => Control::Slack { voltage_pu, angle_deg: 0.0 },
                false => Control::Voltage(voltage_pu),
            };
            let (rating_mva, kv) = (row.optional("sn_mva"), self.kv(bus));
            let reactance = row
                .optional("xdss_pu")
                .zip(rating_mva)
                .map(|(x, rating)| x / rating * (row.or("vn_kv", kv) / kv).powi(2));
            let power = row.number("p_mw") * row.or("scaling", 1.0);
            self.study.generators.push(Generator {
                rating_mva,
                most_mw: row.optional("max_p_mw").filter(|&most| most < NO_LIMIT_MW),
                impedance: reactance
                    .map(|x| Complex64::new(row.or("rdss_ohm", 0.0) / (kv * kv), x)),
                ..Generator::new(bus, power.into(), control, row.is_on())
            });
        }
        for row in self.take("sgen") {
            let power = row.complex("p_mw", "q_mvar") * row.or("scaling", 1.0);
            let generator =
                Generator::new(self.bus(&row, "bus"), power, Control::Power, row.is_on());
            self.study.generators.push(Generator {
                rating_mva: row.optional("sn_mva"),
                is_static: true,
                ..generator
            });
        }
    }

    fn add_demands(&mut self) {
        let mut currents = Vec::new();
        for row in self.take("load").into_iter().chain(self.take("storage")) {
            let share = |kind: &str, part: &str| {
                row.or(
                    &format!("const_{kind}_{part}_percent"),
                    row.or(&format!("const_{kind}_percent"), 0.0),
                ) / 100.0
            };
            let power = row.complex("p_mw", "q_mvar") * row.or("scaling", 1.0);
            let impedance = Complex64::new(power.re * share("z", "p"), power.im * share("z", "q"));
            let bus = self.add_demand(&row, power - impedance, impedance);
            if (share("i", "p"), share("i", "q")) != (0.0, 0.0) {
                currents.push(self.study.buses[bus].name.clone());
            }
        }
        self.study.warn_of(
            "a load of constant current became one of constant power at the buses",
            &currents,
        );
        for row in self.take("shunt") {
            let kv = self.kv(self.bus(&row, "bus"));
            let scale = row.or("step", 1.0) * (kv / row.or("vn_kv", kv)).powi(2);
            self.add_demand(&row, Complex64::ZERO, row.complex("p_mw", "q_mvar") * scale);
        }
        for row in self.take("ward").into_iter().chain(self.take("xward")) {
            let bus = self.add_demand(
                &row,
                row.complex("ps_mw", "qs_mvar"),
                row.complex("pz_mw", "qz_mvar"),
            );
            let Some(voltage) = row.optional("vm_pu") else { continue };
            let inner = self.study.add_bus(format!("xward-{}", row.name), self.kv(bus));
            self.study.generators.push(Generator::new(
                inner,
                Complex64::ZERO,
                Control::Voltage(voltage),
                row.is_on(),
            ));
            self.study.branches.push(Branch {
                ends: [bus, inner],
                impedance: row.complex("r_ohm", "x_ohm") / self.kv(bus).powi(2),
                winding: Some(Windings::new(1.0, 0.0)),
                in_service: row.is_on(),
                ..Branch::default()
            });
        }
    }

    fn add_demand(&mut self, row: &Row, power: Complex64, impedance: Complex64) -> usize {
        let (bus, in_service) = (self.bus(row, "bus"), row.is_on());
        self.study.loads.push(Demand { bus, power, in_service });
        self.study.shunts.push(Demand { bus, power: impedance, in_service });
        bus
    }
}

fn parallel(row: &Row) -> usize {
    let count = Some(row.or("parallel", 1.0)).filter(|count| (1.0..=100.0).contains(count));
    count.or_else(|| row.fail("parallel", "is not from 1 to 100")).unwrap_or(1.0) as usize
}

/// Per unit on 1 MVA.
fn leakage(row: &Row, side: &str, rating: f64) -> Complex64 {
    let [whole, resistive] = ["vk", "vkr"].map(|part| row.number(&format!("{part}{side}_percent")));
    let reactive = (whole * whole - resistive * resistive).sqrt().copysign(whole);
    Complex64::new(resistive, reactive) / 100.0 / rating
}

fn magnetising(row: &Row, rating: f64) -> Complex64 {
    let (loss, whole) = (row.or("pfe_kw", 0.0) / 1e3, row.or("i0_percent", 0.0) / 100.0 * rating);
    Complex64::new(loss, -(whole * whole - loss * loss).max(0.0).sqrt())
}
