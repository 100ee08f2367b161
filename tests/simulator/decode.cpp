#include <optional>
#include <unordered_map>
#include <utility>

#include "tests/simulator/program.hpp"

namespace simulator {
namespace {

constexpr std::string_view collectives[] = {"shfl", "vote", "redux", "match"};

class decoder {
public:
  decoder(module& owner, kernel& result) : owner_(owner), result_(result) {}

  void decode(tokens entry) {
    const auto body = std::find(entry.begin(), entry.end(), "{");
    take_header({entry.begin(), body});
    for (auto at = body; at != entry.end();) {
      if (*at == "{") {
        open_scopes_.push_back(scope_count_++);
        ++at;
      } else if (*at == "}") {
        open_scopes_.pop_back();
        ++at;
      } else if (at[1] == ":") {
        labels_[{open_scopes_.back(), *at}] = static_cast<std::uint32_t>(result_.code.size());
        at += 2;
      } else {
        const auto end = std::find(at, entry.end(), ";");
        take_statement({at, end});
        at = end + 1;
      }
    }
    result_.code.emplace_back().then = flow::exit;
    for (const branch& jump : branches_) {
      const auto scope = std::find_if(jump.scopes.rbegin(), jump.scopes.rend(), [&](unsigned one) {
        return labels_.contains({one, jump.label});
      });
      if (scope == jump.scopes.rend()) unsupported("a branch to " + std::string(jump.label));
      result_.code[jump.from].target = labels_.at({*scope, jump.label});
    }
    order_blocks(result_.code);
  }

private:
  struct symbol {
    std::uint64_t address;
    space in;
  };

  struct branch {
    std::size_t from;
    std::string_view label;
    std::vector<unsigned> scopes;
  };

  using scoped_name = std::pair<unsigned, std::string_view>;

  static extent place(std::uint64_t& used, const declaration& declared) {
    const extent placed{(used + declared.alignment - 1) / declared.alignment * declared.alignment,
                        declared.size};
    used = placed.offset + placed.size;
    return placed;
  }

  void take_header(tokens header) {
    const auto close = std::find(header.begin(), header.end(), ")");
    for (auto at = header.begin() + 1; at < close;) {
      const auto end = std::find(at, close, ",");
      const declaration declared({at, end});
      symbols_[{0, declared.name}] = {
          result_.parameters.emplace_back(place(result_.parameter_bytes, declared)).offset,
          space::param};
      at = end + 1;
    }
    const auto limit = std::find(close, header.end(), ".maxntid");
    if (limit == header.end()) return;
    result_.max_threads = constant_value(limit[1]);
    for (auto at = limit + 2; at != header.end() && *at == ","; at += 2)
      result_.max_threads *= constant_value(at[1]);
  }

  /// A gap after each variable catches accesses past its end.
  symbol place_shared(const declaration& declared) {
    if (declared.size == 0) return {dynamic_shared_start, space::shared};
    const extent placed =
        result_.shared_variables.emplace_back(place(result_.shared_bytes, declared));
    result_.shared_bytes += 128;
    return {placed.offset, space::shared};
  }

  void take_statement(tokens statement) {
    if (statement[0].starts_with(".reg")) {
      for (std::size_t i = 1; i < statement.size(); ++i)
        registers_.try_emplace({open_scopes_.back(), statement[i]});
    } else if (statement[0] == ".shared") {
      symbols_[{open_scopes_.back(), declaration(statement).name}] =
          place_shared(declaration(statement));
    } else if (statement[0] == ".local" || statement[0] == ".param") {
      // The arguments of a call live in local memory.
      symbols_[{open_scopes_.back(), declaration(statement).name}] = {
          place(result_.local_bytes, declaration(statement)).offset, space::local};
    } else if (statement[0] != ".pragma") {
      take_instruction(statement);
    }
  }

  std::uint32_t constant_slot(std::uint64_t value) {
    const auto [known, is_new] = constant_slots_.try_emplace(value, result_.slot_count);
    if (is_new) result_.constants.emplace_back(result_.slot_count++, value);
    return known->second;
  }

  std::optional<symbol> symbol_named(std::string_view name) {
    for (auto scope = open_scopes_.rbegin(); scope != open_scopes_.rend(); ++scope) {
      if (const auto found = symbols_.find({*scope, name}); found != symbols_.end())
        return found->second;
    }
    const tokens declared = owner_.variable(name);
    if (declared.empty()) return std::nullopt;
    return symbols_[{0, name}] = declared[0] == ".shared"
                                     ? place_shared(declaration(declared))
                                     : symbol{owner_.address_of(name), space::global};
  }

  /// "%r<9>" declares %r0 to %r8, and each gets a slot when it is first used.
  std::uint32_t slot_of(std::string_view name) {
    if (std::isdigit(static_cast<unsigned char>(name[0])) != 0 || name[0] == '-')
      return constant_slot(constant_value(name));
    if (name == "WARP_SZ") return constant_slot(warp_size);
    const std::string_view stem = name.substr(0, name.find_last_not_of("0123456789") + 1);
    for (auto scope = open_scopes_.rbegin(); scope != open_scopes_.rend(); ++scope) {
      auto declared = registers_.find({*scope, name});
      if (declared == registers_.end()) declared = registers_.find({*scope, stem});
      if (declared == registers_.end()) continue;
      const auto [known, is_new] = declared->second.try_emplace(name, result_.slot_count);
      result_.slot_count += is_new ? 1 : 0;
      return known->second;
    }
    if (const auto found = symbol_named(name)) return constant_slot(found->address);
    if (name != "_") result_.specials.emplace_back(result_.slot_count, name);
    return result_.slot_count++;
  }

  void take_operands(tokens operands, instruction& op) {
    int depth = 0;
    bool is_first = true;
    for (std::size_t i = 0; i < operands.size(); ++i) {
      const std::string_view token = operands[i];
      depth += token == "{" ? 1 : token == "}" ? -1 : 0;
      if (token == "," && depth == 0 && std::exchange(is_first, false))
        op.first_width = static_cast<std::uint32_t>(op.slots.size());
      if (token == "!") op.negated |= 1U << op.slots.size();
      if (token == "+") op.offset = constant_value(operands[++i]);
      if (token == "[")
        op.in = symbol_named(operands[i + 1]).value_or(symbol{0, space::generic}).in;
      if (token.size() > 1 || std::isalnum(static_cast<unsigned char>(token[0])) != 0 ||
          token == "_")
        op.slots.push_back(slot_of(token));
    }
  }

  void take_instruction(tokens statement) {
    instruction op;
    if (statement[0] == "@") {
      op.guard_negated = statement[1] == "!";
      op.guard = slot_of(statement[op.guard_negated ? 2 : 1]);
      statement = statement.subspan(op.guard_negated ? 3 : 2);
    }
    op.text = statement[0];
    for (std::size_t start = 0; start < op.text.size(); start += op.modifiers.back().size() + 1) {
      op.modifiers.push_back(op.text.substr(start, op.text.find('.', start) - start));
      if (const value_type type = type_named(op.modifiers.back()); type.bits != 0)
        op.types.push_back(type);
    }
    const std::string_view opcode = op.modifiers[0];
    if (opcode == "bra") {
      op.then = flow::branch;
      branches_.push_back({result_.code.size(), statement[1], open_scopes_});
    } else if (opcode == "ret" || opcode == "exit") {
      op.then = flow::exit;
    } else if (opcode == "call" && statement[1] != "__assertfail") {
      unsupported("a call of a function that was not inlined, in " + demangled(result_.name));
    } else {
      take_operands(statement.subspan(opcode == "call" ? 2 : 1), op);
      choose_handler(op);
    }
    result_.code.push_back(std::move(op));
  }

  void choose_handler(instruction& op) const {
    const std::string_view opcode = op.modifiers[0];
    if (std::ranges::count(collectives, opcode) != 0 || op.text == "bar.warp.sync") {
      op.then = flow::collective;
    } else if ((opcode == "bar" || opcode == "barrier") &&
               ((op.has("sync") && op.slots.size() == 1) ||
                (op.has("red") && op.slots.size() == 3))) {
      op.then = flow::barrier;
    } else {
      op.run = memory_handler(op);
      if (op.run == nullptr) op.run = float_handler(op);
      if (op.run == nullptr) op.run = integer_handler(op);
      if (op.run == nullptr)
        unsupported("the instruction " + std::string(op.text) + " in " + demangled(result_.name));
    }
  }

  module& owner_;
  kernel& result_;
  std::vector<unsigned> open_scopes_{0};
  unsigned scope_count_ = 1;
  std::map<scoped_name, std::unordered_map<std::string_view, std::uint32_t>> registers_;
  std::map<scoped_name, symbol> symbols_;
  std::map<scoped_name, std::uint32_t> labels_;
  std::unordered_map<std::uint64_t, std::uint32_t> constant_slots_;
  std::vector<branch> branches_;
};

}  // namespace

kernel decode(module& owner, const std::string& name, tokens entry) {
  kernel result;
  result.name = name;
  decoder(owner, result).decode(entry);
  return result;
}

}  // namespace simulator
