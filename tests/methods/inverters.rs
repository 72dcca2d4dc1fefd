//! The recommended locator on a line that an inverter feeds.

use crate::Bench;

const PLANT: &str = "
extends = 'solar-230kv'
simulation.time_step_us = 20
line.L1.model = 'bergeron'
recorder.S.sample_rate_hz = 3840
recorder.R.sample_rate_hz = 3840
sets.test = false
[sets.train]
draws = 2
fault.location_km = { from = 15, to = 135, step = 15 }
fault.type = ['AG', 'BC']
fault.resistance_ohm = { uniform = [1, 20] }
";

#[test]
fn the_line_is_fitted_from_the_grids_end_but_not_from_the_plants_alone() {
    let bench = Bench::empty();
    bench.write("plant.toml", PLANT);
    bench.json("generate plant.toml -o plant.h5");
    let said = |recorders: &str| {
        let train = "train plant.h5 --task location --with as_built.calibration_cases=20";
        bench.json(&format!("{train} {recorders} -o m.model --force")).to_string()
    };
    let at_plant = said("--recorder S");
    assert!(at_plant.contains("not fitted, since only inverters feed this end"), "{at_plant}");
    assert!(at_plant.contains("not matched, since that needs a linear network"), "{at_plant}");
    for recorders in ["--recorder R", "--recorder S --recorder R"] {
        assert!(!said(recorders).contains("not fitted"), "{recorders}");
    }
}
