#include "table/archive.h"

#include <expat.h>
#include <zip.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "table/bounds.h"

namespace walkman::table {
namespace {

std::string_view LocalName(std::string_view name) { return name.substr(name.find(':') + 1); }

// Some zip writers on Windows put backslashes in paths, and some start them with a slash.
std::string PartKey(std::string path) {
  std::ranges::replace(path, '\\', '/');
  absl::AsciiStrToLower(&path);
  return path.erase(0, path.find_first_not_of('/'));
}

struct XmlSession {
  void Check(const absl::Status& outcome) {
    status.Update(outcome);
    if (!status.ok()) XML_StopParser(parser, XML_FALSE);
  }

  XML_Parser parser;
  const XmlHandlers& handlers;
  absl::Status damaged;
  absl::Status status;
  std::string text;
  int depth = 0;
};

void Listen(XmlSession& listener) {
  constexpr int kMaxDepth = 100;
  XML_SetUserData(listener.parser, &listener);
  XML_SetElementHandler(
      listener.parser,
      [](void* data, const char* name, const char** attributes) {
        auto& session = *static_cast<XmlSession*>(data);
        session.text.clear();
        if (++session.depth > kMaxDepth) session.Check(session.damaged);
        if (session.handlers.open)
          session.Check(session.handlers.open({LocalName(name), attributes}));
      },
      [](void* data, const char* name) {
        auto& session = *static_cast<XmlSession*>(data);
        --session.depth;
        if (session.handlers.close && session.status.ok()) {
          session.Check(session.handlers.close(LocalName(name), session.text));
        }
        session.text.clear();
      });
  XML_SetCharacterDataHandler(listener.parser, [](void* data, const char* text, int size) {
    static_cast<XmlSession*>(data)->text.append(text, size);
  });
  // No workbook declares entities, which could expand without bound.
  XML_SetStartDoctypeDeclHandler(listener.parser,
                                 [](void* data, const char*, const char*, const char*, int) {
                                   auto& session = *static_cast<XmlSession*>(data);
                                   session.Check(session.damaged);
                                 });
}

}  // namespace

std::string_view XmlTag::Attribute(std::string_view wanted) const {
  for (const char** pair = attributes; *pair != nullptr; pair += 2) {
    if (LocalName(pair[0]) == wanted) return pair[1];
  }
  return "";
}

absl::StatusOr<Archive> Archive::Open(Input& input) {
  WALKMAN_RETURN_IF_ERROR(input.Hold());  // The directory is at the end.
  const std::string_view bytes = input.bytes();
  Archive archive;
  archive.file_ = input.name();
  archive.packed_ = input.stored();
  zip_source_t* const source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  zip_t* const opened = zip_open_from_source(source, ZIP_RDONLY, nullptr);
  if (opened == nullptr) {
    zip_source_free(source);
    return BadInput(input.name(), " is damaged, or is neither a zip archive nor an .xlsx workbook");
  }
  archive.zip_.reset(opened, zip_discard);
  size_t index = 0;
  for (std::string& path : archive.Members()) {
    archive.parts_.emplace(PartKey(std::move(path)), index++);
  }
  return archive;
}

bool Archive::Has(const std::string& part) const {
  return !part.empty() && parts_.contains(PartKey(part));
}

std::vector<std::string> Archive::Members() const {
  std::vector<std::string> names(zip_get_num_entries(zip_.get(), 0));
  for (size_t index = 0; index < names.size(); ++index) {
    if (const char* name = zip_get_name(zip_.get(), index, 0)) names[index] = name;
  }
  return names;
}

absl::StatusOr<Input::Decoder> Archive::Unpack(size_t index) const {
  const absl::Status damaged = BadInput(file_, ": the zip data is damaged or cut short");
  zip_file_t* const opened = zip_fopen_index(zip_.get(), index, 0);
  if (opened == nullptr) {
    const int code = zip_error_code_zip(zip_get_error(zip_.get()));
    if (code == ZIP_ER_NOPASSWD || code == ZIP_ER_ENCRNOTSUPP) {
      return BadInput(file_, " is an encrypted zip archive; unpack it first");
    }
    if (code != ZIP_ER_COMPNOTSUPP) return damaged;
    return BadInput(file_, " is zipped by a method such as Deflate64; unpack it first");
  }
  const std::shared_ptr<zip_file_t> stream(opened,
                                           [zip = zip_](zip_file_t* file) { zip_fclose(file); });
  return [stream, damaged, packed = packed_, unpacked = int64_t{0}](
             Input& from, char* out, size_t room) mutable -> absl::StatusOr<size_t> {
    // No more at a time than may be harmless, so that a bomb is refused before it fills memory.
    const int64_t count = zip_fread(stream.get(), out, std::min(room, Input::kBlockBytes));
    if (count < 0) return damaged;
    unpacked += count;
    WALKMAN_RETURN_IF_ERROR(CheckExpansion(from.name(), packed, unpacked));
    return count;
  };
}

absl::Status Archive::Parse(const std::string& part, const XmlHandlers& handlers) {
  constexpr int kChunkBytes = 64 << 10;
  const auto member = parts_.find(PartKey(part));
  if (member == parts_.end()) return Damaged();
  const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> stream(
      zip_fopen_index(zip_.get(), member->second, 0), zip_fclose);
  const std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser(
      XML_ParserCreate(nullptr), XML_ParserFree);
  if (!stream || !parser) return Damaged();
  XmlSession session{parser.get(), handlers, Damaged(), absl::OkStatus(), ""};
  Listen(session);
  for (int64_t count = 1; count > 0;) {
    void* const chunk = XML_GetBuffer(parser.get(), kChunkBytes);
    count = chunk == nullptr ? -1 : zip_fread(stream.get(), chunk, kChunkBytes);
    if (count < 0) return Damaged();
    unpacked_ += count;
    WALKMAN_RETURN_IF_ERROR(CheckExpansion(file_, packed_, unpacked_));
    WALKMAN_RETURN_IF_ERROR(CheckHeldSize(file_, unpacked_));
    if (XML_ParseBuffer(parser.get(), static_cast<int>(count), count == 0) != XML_STATUS_OK) {
      return session.status.ok() ? Damaged() : session.status;
    }
  }
  return absl::OkStatus();
}

absl::Status Archive::Damaged() const {
  return BadInput(file_, " is damaged, or is not an .xlsx workbook");
}

}  // namespace walkman::table
