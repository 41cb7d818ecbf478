//! `gravinf check`.

use std::num::NonZeroU32;

use super::CaseArguments;
use base::error::Result;
use fem::Problem;
use fem::solver::limits::{self, Demand};
use model::case::Case;
use parallel::memory;

/// Reading that takes fewer bytes than this is lost in what the libraries take.
const LEAST_READING: u64 = 8 << 20;

/// Read every input, and print what was understood and what a solve would need
#[derive(clap::Args)]
pub struct Check {
    #[command(flatten)]
    case: CaseArguments,
    /// The number of ranks to predict for
    #[arg(long, value_name = "N", default_value = "1")]
    ranks: NonZeroU32,
}

impl Check {
    pub fn run(self, for_petsc: &[String]) -> Result<()> {
        let case = Case::read(&self.case.case, &self.case.overrides)?;
        let before = memory::peak();
        let ranks = self.ranks.get() as usize;
        let problem = base::spool::in_files(ranks > 1, || Problem::read(case, Default::default(), None))?;
        // This process has just done what the rank that reads will do.
        let reading = Some(memory::peak() - before).filter(|&bytes| bytes >= LEAST_READING);
        let to_read = reading.map_or(0.0, |bytes| Demand::memory_to_read(bytes.next_multiple_of(1 << 20) as f64));
        let options = super::petsc_arguments::options(for_petsc)?;
        let [mut bytes, mut together, mut unknowns] = [to_read, 0.0, 0.0];
        for problem in problem.all() {
            let demand = Demand::new(problem, problem.plan.size, &|name| Ok(options.get(name).cloned()))?;
            limits::check_indices(&demand, ranks).map_err(|error| problem.blame_size(error))?;
            bytes = bytes.max(demand.memory_a_rank(ranks));
            together = together.max(demand.memory_together(ranks, ranks));
            unknowns = unknowns.max(problem.plan.size.unknowns);
        }
        output::print(format!(
            "{}\nunknowns a rank: {:.0}\nmemory a rank: {} ({bytes:.0} bytes), predicted for {ranks} ranks\n",
            problem.notes().join("\n"),
            unknowns / ranks as f64,
            memory::in_words(bytes),
        ))?;
        if problem.case.discretization.accuracy.is_some() {
            tracing::warn!("these sizes are the first mesh's; `accuracy` refines it as far as `solve --memory` allows");
        }
        if together > memory::of_machine() as f64 {
            let [needed, here] = [together, memory::of_machine() as f64].map(memory::in_words);
            tracing::warn!("the ranks need {needed} together, and this machine allows {here}");
        }
        Ok(())
    }
}
