#pragma once

#include <optional>

#include "kernels/runtime/cuda/runtime.hpp"
#include "kernels/runtime/views.hpp"

namespace kwise::detail::gpu {

/// Hands out keys from any memory as growing chunks that the device can read. Keys on the host are
/// copied on a second stream, one chunk ahead. The caller's stream must be idle at each `next`.
class key_chunks {
public:
  key_chunks(key_view keys, std::uint64_t first_length, std::uint64_t longest, cudaStream_t stream)
      : rest_(keys), length_(first_length), longest_(longest) {
    const memory kind = locate(keys.data).kind;
    if (kind == memory::device || kind == memory::managed) return;
    while (stages_.size() < 2) stages_.emplace_back(longest * (keys.bits / 8), stream);
    // Pinned keys may still be in the making on the caller's stream, and so are the stages.
    wait(stream);
    cudaStream_t copier = nullptr;
    check(cudaStreamCreateWithFlags(&copier, cudaStreamNonBlocking), "creating a stream");
    copier_.reset(copier);
  }

  /// Starts to fetch the chunk that `next` will return.
  void prefetch() {
    if (ready_ || rest_.size == 0) return;
    ready_ = slice(rest_, 0, std::min(length_, rest_.size));
    rest_ = slice(rest_, ready_->size, rest_.size - ready_->size);
    length_ = std::min(longest_, 8 * length_);
    if (!copier_) return;
    std::swap(stages_[0], stages_[1]);
    copy(static_cast<const char*>(ready_->data), ready_->size * (ready_->bits / 8),
         stages_[0].get(), copier_.get());
    ready_->data = stages_[0].get();
  }

  std::optional<key_view> next() {
    prefetch();
    if (copier_) wait(copier_.get());
    return std::exchange(ready_, std::nullopt);
  }

private:
  struct finish {
    void operator()(cudaStream_t stream) const {
      static_cast<void>(cudaStreamSynchronize(stream));
      static_cast<void>(cudaStreamDestroy(stream));
    }
  };

  key_view rest_;
  std::uint64_t length_;
  std::uint64_t longest_;
  std::optional<key_view> ready_;
  std::vector<scratch<char>> stages_;
  // Last, so that its copies end before the stages go.
  std::unique_ptr<CUstream_st, finish> copier_;
};

}  // namespace kwise::detail::gpu
