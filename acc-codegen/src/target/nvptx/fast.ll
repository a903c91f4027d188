; What `fastmath` makes of the `f32` functions: the special function unit's approximations.

define linkonce_odr float @acc.fast.sinf(float %x) alwaysinline {
  %y = call float @llvm.nvvm.sin.approx.ftz.f(float %x)
  ret float %y
}

define linkonce_odr float @acc.fast.cosf(float %x) alwaysinline {
  %y = call float @llvm.nvvm.cos.approx.ftz.f(float %x)
  ret float %y
}

define linkonce_odr float @acc.fast.tanf(float %x) alwaysinline {
  %sine = call float @acc.fast.sinf(float %x)
  %cosine = call float @acc.fast.cosf(float %x)
  %y = call float @llvm.nvvm.div.approx.ftz.f(float %sine, float %cosine)
  ret float %y
}

define linkonce_odr float @acc.fast.exp2f(float %x) alwaysinline {
  %y = call float @llvm.nvvm.ex2.approx.ftz.f(float %x)
  ret float %y
}

; The factor is log2(e).
define linkonce_odr float @acc.fast.expf(float %x) alwaysinline {
  %scaled = fmul float %x, 0x3FF7154760000000
  %y = call float @acc.fast.exp2f(float %scaled)
  ret float %y
}

define linkonce_odr float @acc.fast.log2f(float %x) alwaysinline {
  %y = call float @llvm.nvvm.lg2.approx.ftz.f(float %x)
  ret float %y
}

; The factor is ln(2).
define linkonce_odr float @acc.fast.logf(float %x) alwaysinline {
  %binary = call float @acc.fast.log2f(float %x)
  %y = fmul float %binary, 0x3FE62E4300000000
  ret float %y
}

; The factor is log10(2).
define linkonce_odr float @acc.fast.log10f(float %x) alwaysinline {
  %binary = call float @acc.fast.log2f(float %x)
  %y = fmul float %binary, 0x3FD3441360000000
  ret float %y
}

define linkonce_odr float @acc.fast.powf(float %x, float %power) alwaysinline {
  %binary = call float @acc.fast.log2f(float %x)
  %scaled = fmul float %binary, %power
  %y = call float @acc.fast.exp2f(float %scaled)
  ret float %y
}

declare float @llvm.nvvm.ex2.approx.ftz.f(float)
