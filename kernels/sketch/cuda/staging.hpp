#pragma once

#include <optional>

#include "kernels/runtime/cuda/runtime.hpp"
#include "kernels/runtime/views.hpp"

namespace kwise::detail::gpu {

/// Hands out keys from any memory as growing batches that the device can read. Keys on the host are
/// copied on a second stream, one batch ahead. The caller's stream must be idle at each `next`.
class key_batches {
public:
  key_batches(key_view keys, std::uint64_t first_length, std::uint64_t longest, cudaStream_t stream)
      : rest_(keys), length_(first_length), longest_(longest) {
    const memory kind = locate(keys.data).kind;
    if (kind == memory::device || kind == memory::managed) return;
    while (buffers_.size() < 2) buffers_.emplace_back(longest * (keys.bits / 8), stream);
    // The caller's stream may still be writing pinned keys, and it also allocates the buffers.
    wait(stream);
    cudaStream_t copier = nullptr;
    check(cudaStreamCreateWithFlags(&copier, cudaStreamNonBlocking), "creating a stream");
    copier_.reset(copier);
  }

  /// Starts to fetch the batch that `next` will return.
  void prefetch() {
    if (ready_ || rest_.size == 0) return;
    ready_ = slice(rest_, 0, std::min(length_, rest_.size));
    rest_ = slice(rest_, ready_->size, rest_.size - ready_->size);
    length_ = std::min(longest_, 8 * length_);
    if (!copier_) return;
    std::swap(buffers_[0], buffers_[1]);
    copy(static_cast<const char*>(ready_->data), ready_->size * (ready_->bits / 8),
         buffers_[0].get(), copier_.get());
    ready_->data = buffers_[0].get();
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
  std::vector<scratch<char>> buffers_;
  // This member is the last, so that its copies end before the buffers are freed.
  std::unique_ptr<CUstream_st, finish> copier_;
};

}  // namespace kwise::detail::gpu
