// Says what there is to run.
#include <smpscope.h>

int main() {
    write_output(R"(Experiments
  lockbench LOCK    every CPU fights for one lock; `lockbench` lists the locks
  lab NAME broken   shows a classic concurrency bug; `lab` lists them
  lab NAME fixed    and its cure
  kallocbench       loads the page allocator   (boot with kalloc=global|percpu)
  bcachebench       loads the buffer cache     (boot with bcache=global|hashed)
  pipebench         sends data through pipes   (boot with spinlock=tas|ttas|ticket|mcs)
  usertests [NAME]  tests the kernel
Files
  ls  cat  echo  wc  grep  mkdir  rm  ln  cd
Processes
  ps  kill  sleep  wait  exit  poweroff
The shell
  a | b   a ; b   a && b   a || b   a &   < in   > out   >> out   'quotes'   # comment
)");
    return 0;
}
