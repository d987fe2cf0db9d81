#include "api/plugin/shared_object.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <link.h>
#include <unistd.h>

#include <atomic>
#include <cstring>

#include "config/units.h"

namespace nandbed::api {
namespace {

constexpr std::uint64_t kMaxObjectBytes = std::uint64_t{256} << 20;

template <typename T>
T RecordAt(Bytes code, std::uint64_t offset) {
  if (offset > code.size() || sizeof(T) > code.size() - offset) throw InputError("is cut short");
  T record;
  std::memcpy(&record, &code[offset], sizeof record);
  return record;
}

// Otherwise a function called `read` would be the C library's, and a static in an inline function
// would be shared by all copies.
void BindToOwnSymbols(MutableBytes code) {
  const auto header = RecordAt<ElfW(Ehdr)>(code, 0);
  if (header.e_shnum == 0) throw InputError("has been stripped of its section headers");
  for (std::size_t index = 0; index < header.e_shnum; ++index) {
    const auto section = RecordAt<ElfW(Shdr)>(code, header.e_shoff + index * sizeof(ElfW(Shdr)));
    if (section.sh_type != SHT_DYNSYM) continue;
    for (std::size_t at = 0; at < section.sh_size; at += sizeof(ElfW(Sym))) {
      auto symbol = RecordAt<ElfW(Sym)>(code, section.sh_offset + at);
      if (symbol.st_shndx == SHN_UNDEF) continue;
      if (ELF64_ST_BIND(symbol.st_info) == STB_GNU_UNIQUE)
        symbol.st_info = ELF64_ST_INFO(STB_WEAK, ELF64_ST_TYPE(symbol.st_info));
      symbol.st_other = static_cast<unsigned char>(symbol.st_other | STV_PROTECTED);
      std::memcpy(&code[section.sh_offset + at], &symbol, sizeof symbol);
    }
  }
}

std::atomic<std::uint64_t> last_spelling;

bool IsLoaded(const std::string& path) {
  void* known = dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD);
  if (known != nullptr) dlclose(known);
  return known != nullptr;
}

// A program may have loaded the library privately, as Python does.
void ShareOurSymbols() {
  Dl_info us{};
  if (dladdr(&kMaxObjectBytes, &us) != 0)
    dlopen(us.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_GLOBAL);
}

}  // namespace

ByteBuffer ReadSharedObject(const std::filesystem::path& path) {
  const File file = File::Open(path, O_RDONLY | O_NONBLOCK);
  try {
    if (!S_ISREG(file.Status().st_mode)) throw InputError("is not a regular file");
    if (file.size() > kMaxObjectBytes)
      throw InputError("is larger than the " + FormatSize(kMaxObjectBytes) +
                       " that a plug-in may be");
    ByteBuffer code(file.size());
    code.resize(file.ReadAt(0, code));
    if (code.size() < sizeof(ElfW(Ehdr)) || std::memcmp(code.data(), ELFMAG, SELFMAG) != 0 ||
        RecordAt<ElfW(Ehdr)>(code, 0).e_type != ET_DYN)
      throw InputError("is not a shared object; build it with cc -shared -fPIC");
    if (code[EI_CLASS] != (sizeof(void*) == 8 ? ELFCLASS64 : ELFCLASS32))
      throw InputError("was built for another kind of processor");
    BindToOwnSymbols(code);
    ShareOurSymbols();
    return code;
  } catch (const InputError& error) {
    throw InputError(file.name() + ": " + error.what());
  }
}

// The loader shares a file that it knows, so each copy is a new one. Not /proc/self, which a
// debugger would take for its own.
SharedObject::SharedObject(Bytes code)
    : file_(File::InMemory("the plug-in")),
      path_(fmt::format("/proc/{}/fd/{}", getpid(), file_.descriptor())) {
  file_.WriteAt(0, code);
  // A copy that would not be unloaded keeps its name, so spell the path in another way.
  for (std::uint64_t spelling = ++last_spelling; IsLoaded(path_); spelling = ++last_spelling) {
    path_ = fmt::format("/proc/{}/fd/", getpid());
    for (std::uint64_t bits = spelling; bits != 0; bits /= 2) path_ += bits % 2 == 0 ? "./" : ".//";
    path_ += std::to_string(file_.descriptor());
  }
  handle_ = dlopen(path_.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle_ != nullptr) return;
  std::string_view cause = dlerror();  // NOLINT(concurrency-mt-unsafe): it is kept for each thread
  if (cause.starts_with(path_)) cause.remove_prefix(path_.size() + 2);
  throw InputError(std::string(cause));
}

SharedObject::~SharedObject() { dlclose(handle_); }

const void* SharedObject::Find(const char* symbol) const { return dlsym(handle_, symbol); }

}  // namespace nandbed::api
