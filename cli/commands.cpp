#include "cli/command.h"

namespace nandbed::cli {

Commands AllCommands() {
  Commands commands;
  for (const auto make :
       {MakeChips,     MakeCreate,   MakeInfo,  MakeCheck, MakeExplain,  MakeWatch,  MakeMount,
        MakeUmount,    MakeFuse,     MakeServe, MakeMtd,   MakeBus,      MakeInject, MakePower,
        MakeAge,       MakeSnapshot, MakeDump,  MakeLoad,  MakeLifetime, MakeEndure, MakeReplay,
        MakeCrashtest, MakeTorture,  MakeSweep, MakeReport}) {
    commands.push_back(make());
  }
  return commands;
}

}  // namespace nandbed::cli
