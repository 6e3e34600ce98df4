#include "import/mln/import_mln.h"

#include "cli/request_flags.h"

namespace mvdb {

void DeclareImportMln(const Command& import) {
  struct Arguments {
    std::string program;
    std::string evidence;
    std::string query;
    std::string out;
    std::string hard_weight;
    std::string training;
  };
  Command command =
      import.Add("mln", "Turn a Markov logic program for Alchemy or Tuffy into a model",
                 "mvdb import mln prog.mln evidence.db --query Smokes,Cancer --out smokers");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("PROGRAM", arguments.program, "The declarations and weighted formulas");
  command.OptionalPositional("EVIDENCE", arguments.evidence, "The known atoms");
  command.Required("--query", "P,Q", arguments.query,
                   "The open predicates; all others are closed-world");
  command.Required("--out", "DIR", arguments.out, "The folder for model.mv and its CSV files");
  command.Option("--hard-weight", "W", arguments.hard_weight,
                 "Make hard formulas soft, of weight W, for a program that contradicts itself");
  command.Option("--train", "FILE", arguments.training,
                 "Atoms to learn from; those of the open predicates become labels.mv");
  command.SetAction(kLogScope, [&arguments](const Invocation& invocation) {
    const auto hard_weight = FlagNumber<double>(arguments.hard_weight, "--hard-weight", "a number");
    if (hard_weight && !(*hard_weight > 0 && *hard_weight <= 700))
      throw Error(ErrorCode::kUsage, "--hard-weight is above 0 and at most 700");
    ImportMln({arguments.program, arguments.evidence, arguments.query, arguments.out, hard_weight,
               arguments.training},
              invocation.settings);
  });
}

}  // namespace mvdb
