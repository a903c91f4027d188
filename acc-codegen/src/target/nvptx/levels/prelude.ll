; The operations on a gang that `acc_kernels::gpu` declares and that the level transformation inserts.
;
; `team` is 2 (VECTOR) for the threads of a worker and anything else for those of the gang. A thread that panics
; exits. Barriers of the whole block and the warp-level instructions do not wait for it (PTX ISA, `exit`), so the others
; find out by counting who came.

@acc.mailbox = internal addrspace(3) global [4 x [32 x i64]] undef, align 8
@acc.notice = internal addrspace(3) global i32 undef, align 4

define i32 @acc.team_lane() #0 {
  %lane = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
  ret i32 %lane
}

define i32 @acc.team_lanes() #0 {
  %lanes = call i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
  ret i32 %lanes
}

define i32 @acc.team_worker() #0 {
  %worker = call i32 @llvm.nvvm.read.ptx.sreg.tid.y()
  ret i32 %worker
}

define i32 @acc.team_workers() #0 {
  %workers = call i32 @llvm.nvvm.read.ptx.sreg.ntid.y()
  ret i32 %workers
}

define i32 @acc.team_pick(i32 %dim, i32 %x, i32 %y, i32 %z) #0 {
  %is.x = icmp eq i32 %dim, 0
  %is.y = icmp eq i32 %dim, 1
  %other = select i1 %is.y, i32 %y, i32 %z
  %picked = select i1 %is.x, i32 %x, i32 %other
  ret i32 %picked
}

define i32 @acc.team_gang(i32 %dim) #0 {
  %x = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
  %y = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.y()
  %z = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.z()
  %gang = call i32 @acc.team_pick(i32 %dim, i32 %x, i32 %y, i32 %z)
  ret i32 %gang
}

define i32 @acc.team_gangs(i32 %dim) #0 {
  %x = call i32 @llvm.nvvm.read.ptx.sreg.nctaid.x()
  %y = call i32 @llvm.nvvm.read.ptx.sreg.nctaid.y()
  %z = call i32 @llvm.nvvm.read.ptx.sreg.nctaid.z()
  %gangs = call i32 @acc.team_pick(i32 %dim, i32 %x, i32 %y, i32 %z)
  ret i32 %gangs
}

; The number of threads in the team.
define i32 @acc.team_threads(i32 %team) #0 {
  %lanes = call i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
  %workers = call i32 @llvm.nvvm.read.ptx.sreg.ntid.y()
  %all = mul nuw i32 %lanes, %workers
  %is.worker = icmp eq i32 %team, 2
  %threads = select i1 %is.worker, i32 %lanes, i32 %all
  ret i32 %threads
}

; Whether this is the thread that has the team's side effects.
define i1 @acc.team_leads(i32 %team) #0 {
  %lane = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
  %worker = call i32 @llvm.nvvm.read.ptx.sreg.tid.y()
  %either = or i32 %lane, %worker
  %is.worker = icmp eq i32 %team, 2
  %place = select i1 %is.worker, i32 %lane, i32 %either
  %leads = icmp eq i32 %place, 0
  ret i1 %leads
}

; The place in this warp of the team's first thread there.
define i32 @acc.team_start(i32 %team) #0 {
  %lanes = call i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
  %worker = call i32 @llvm.nvvm.read.ptx.sreg.tid.y()
  %thread = mul i32 %worker, %lanes
  %place = and i32 %thread, 31
  %is.worker = icmp eq i32 %team, 2
  %start = select i1 %is.worker, i32 %place, i32 0
  ret i32 %start
}

; The team's threads in this warp, as bits.
define i32 @acc.team_mask(i32 %team) #0 {
  %threads = call i32 @acc.team_threads(i32 %team)
  %absent = call i32 @llvm.usub.sat.i32(i32 32, i32 %threads)
  %bits = lshr i32 -1, %absent
  %start = call i32 @acc.team_start(i32 %team)
  %mask = shl i32 %bits, %start
  ret i32 %mask
}

; The word of the thread at the place `source` in the warp, or with `swap` at this one's place xor `source`.
define i32 @acc.team_shuffle(i32 %team, i32 %word, i1 %swap, i32 %source) #0 {
  %mask = call i32 @acc.team_mask(i32 %team)
  br i1 %swap, label %relative, label %absolute
relative:
  %swapped = call i32 @llvm.nvvm.shfl.sync.bfly.i32(i32 %mask, i32 %word, i32 %source, i32 31)
  ret i32 %swapped
absolute:
  %picked = call i32 @llvm.nvvm.shfl.sync.idx.i32(i32 %mask, i32 %word, i32 %source, i32 31)
  ret i32 %picked
}

; The same for the low half of 64 bits, and with `wide` for both. LLVM would part and join the halves by shifts.
define i64 @acc.team_shuffle_halves(i32 %team, i64 %sent, i1 %wide, i1 %swap, i32 %source) #0 {
  %word = freeze i64 %sent
  br i1 %wide, label %both, label %one
one:
  %half = trunc i64 %word to i32
  %received = call i32 @acc.team_shuffle(i32 %team, i32 %half, i1 %swap, i32 %source)
  %extended = zext i32 %received to i64
  ret i64 %extended
both:
  %halves = call { i32, i32 } asm "mov.b64 {$0, $1}, $2;", "=r,=r,l"(i64 %word) #1
  %low = extractvalue { i32, i32 } %halves, 0
  %high = extractvalue { i32, i32 } %halves, 1
  %new.low = call i32 @acc.team_shuffle(i32 %team, i32 %low, i1 %swap, i32 %source)
  %new.high = call i32 @acc.team_shuffle(i32 %team, i32 %high, i1 %swap, i32 %source)
  %whole = call i64 asm "mov.b64 $0, {$1, $2};", "=l,r,r"(i32 %new.low, i32 %new.high) #1
  ret i64 %whole
}

define i64 @acc.team_swap(i32 %team, i64 %word, i1 zeroext %wide, i32 %distance) #0 {
  %received = call i64 @acc.team_shuffle_halves(i32 %team, i64 %word, i1 %wide, i1 true, i32 %distance)
  ret i64 %received
}

define i64 @acc.team_first(i32 %team, i64 %word, i1 zeroext %wide) #0 {
  %start = call i32 @acc.team_start(i32 %team)
  %received = call i64 @acc.team_shuffle_halves(i32 %team, i64 %word, i1 %wide, i1 false, i32 %start)
  ret i64 %received
}

define void @acc.team_post(i32 %warp, i32 %slot, i64 %word) #0 {
  %place = getelementptr [4 x [32 x i64]], ptr addrspace(3) @acc.mailbox, i32 0, i32 %slot, i32 %warp
  store i64 %word, ptr addrspace(3) %place
  ret void
}

define i64 @acc.team_collect(i32 %warp, i32 %slot) #0 {
  %place = getelementptr [4 x [32 x i64]], ptr addrspace(3) @acc.mailbox, i32 0, i32 %slot, i32 %warp
  %word = load i64, ptr addrspace(3) %place
  ret i64 %word
}

define void @acc.team_exit_unless(i1 zeroext %complete) #0 {
  br i1 %complete, label %go, label %stop
stop:
  call void @llvm.nvvm.exit()
  unreachable
go:
  ret void
}

; Ends this thread if one of the team in this warp has ended.
define void @acc.team_count_warp(i32 %team) #0 {
  %mask = call i32 @acc.team_mask(i32 %team)
  %present = call i32 @llvm.nvvm.vote.ballot.sync(i32 %mask, i1 true)
  %complete = icmp eq i32 %present, %mask
  call void @acc.team_exit_unless(i1 %complete)
  ret void
}

; Waits for the gang and orders its memory accesses. With `count`, ends this thread if another has ended.
define void @acc.team_sync_gang(i1 %count) #0 {
  %threads = call i32 @acc.team_threads(i32 3)
  br i1 %count, label %counted, label %plain
counted:
  %present = call i32 @llvm.nvvm.barrier.cta.red.popc.all(i32 0, i1 true)
  %complete = icmp eq i32 %present, %threads
  call void @acc.team_exit_unless(i1 %complete)
  ret void
plain:
  call void @llvm.nvvm.barrier.cta.sync.all(i32 0)
  ret void
}

; The same for any team.
define void @acc.team_sync(i32 %team, i1 %count) #0 {
  %threads = call i32 @acc.team_threads(i32 %team)
  %wide = icmp ugt i32 %threads, 32
  %is.gang = icmp ne i32 %team, 2
  %whole = or i1 %wide, %is.gang
  br i1 %whole, label %gang, label %warp
gang:
  call void @acc.team_sync_gang(i1 %count)
  ret void
warp:
  %mask = call i32 @acc.team_mask(i32 %team)
  call void @llvm.nvvm.bar.warp.sync(i32 %mask)
  br i1 %count, label %counted, label %done
counted:
  call void @acc.team_count_warp(i32 %team)
  ret void
done:
  ret void
}

; Waits for the team and counts its threads that are `present`. They may be at different calls of this.
define i32 @acc.team_muster(i32 %team, i1 zeroext %present) #0 {
  %threads = call i32 @acc.team_threads(i32 %team)
  %wide = icmp ugt i32 %threads, 32
  %is.gang = icmp ne i32 %team, 2
  %whole = or i1 %wide, %is.gang
  br i1 %whole, label %gang, label %warp
gang:
  %count = call i32 @llvm.nvvm.barrier.cta.red.popc.all(i32 0, i1 %present)
  ret i32 %count
warp:
  %mask = call i32 @acc.team_mask(i32 %team)
  call void @llvm.nvvm.bar.warp.sync(i32 %mask)
  %votes = call i32 @llvm.nvvm.vote.ballot.sync(i32 %mask, i1 %present)
  %own = and i32 %votes, %mask
  %bits = call i32 @llvm.ctpop.i32(i32 %own)
  ret i32 %bits
}

; Gives every thread of the team the leader's word. The team is complete.
define i32 @acc.team_broadcast(i32 %team, i32 %word) #0 {
  %threads = call i32 @acc.team_threads(i32 %team)
  %wide = icmp ugt i32 %threads, 32
  br i1 %wide, label %gang, label %warp
warp:
  %start = call i32 @acc.team_start(i32 %team)
  %shuffled = call i32 @acc.team_shuffle(i32 %team, i32 %word, i1 false, i32 %start)
  ret i32 %shuffled
gang:
  %leads = call i1 @acc.team_leads(i32 %team)
  br i1 %leads, label %write, label %read
write:
  store i32 %word, ptr addrspace(3) @acc.notice
  br label %read
read:
  call void @llvm.nvvm.barrier.cta.sync.all(i32 0)
  %posted = load i32, ptr addrspace(3) @acc.notice
  call void @llvm.nvvm.barrier.cta.sync.all(i32 0)
  ret i32 %posted
}

; Follows a barrier, through which the leader's fences cover the whole gang. `inc` wraps the ticket back to zero.
define zeroext i1 @acc.team_arrive(ptr %ticket, i32 %count) #0 {
entry:
  %leads = call i1 @acc.team_leads(i32 3)
  br i1 %leads, label %take, label %tell
take:
  %final = sub i32 %count, 1
  %global = addrspacecast ptr %ticket to ptr addrspace(1)
  fence syncscope("device") acq_rel
  %taken = atomicrmw uinc_wrap ptr addrspace(1) %global, i32 %final syncscope("device") monotonic
  fence syncscope("device") acq_rel
  %is.final = icmp eq i32 %taken, %final
  br label %tell
tell:
  %vote = phi i1 [ false, %entry ], [ %is.final, %take ]
  %last = call i1 @llvm.nvvm.barrier.cta.red.or.all(i32 0, i1 %vote)
  ret i1 %last
}

; Extends a gang's index over the higher dimensions by the next lower one.
define i64 @acc.team_index(i64 %outer, i32 %dim) #0 {
  %gang = call i32 @acc.team_gang(i32 %dim)
  %gangs = call i32 @acc.team_gangs(i32 %dim)
  %gang.wide = zext i32 %gang to i64
  %gangs.wide = zext i32 %gangs to i64
  %before = mul i64 %outer, %gangs.wide
  %index = add i64 %before, %gang.wide
  ret i64 %index
}

; The start of this gang's variables in scratch memory. Those of its workers follow them.
define ptr @acc.team_gang_frame(ptr %scratch, i64 %per.gang, i64 %per.worker) #0 {
  %z = call i64 @acc.team_index(i64 0, i32 2)
  %y = call i64 @acc.team_index(i64 %z, i32 1)
  %gang = call i64 @acc.team_index(i64 %y, i32 0)
  %workers = call i32 @llvm.nvvm.read.ptx.sreg.ntid.y()
  %workers.wide = zext i32 %workers to i64
  %all.workers = mul i64 %workers.wide, %per.worker
  %stride = add i64 %all.workers, %per.gang
  %offset = mul i64 %gang, %stride
  %frame = getelementptr i8, ptr %scratch, i64 %offset
  ret ptr %frame
}

define ptr @acc.team_worker_frame(ptr %first, i64 %per.worker) #0 {
  %worker = call i32 @llvm.nvvm.read.ptx.sreg.tid.y()
  %worker.wide = zext i32 %worker to i64
  %offset = mul i64 %worker.wide, %per.worker
  %frame = getelementptr i8, ptr %first, i64 %offset
  ret ptr %frame
}

define void @acc.team_fence(i1 %sequential) #0 {
  br i1 %sequential, label %total, label %partial
total:
  fence syncscope("device") seq_cst
  ret void
partial:
  fence syncscope("device") acq_rel
  ret void
}

attributes #0 = { alwaysinline convergent nounwind }
attributes #1 = { nounwind willreturn memory(none) }
