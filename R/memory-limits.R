# The memory that the system can still give this process.

# The available memory in bytes. It is Inf if the system does not say, and a refused allocation then
# gives its own error.
available_memory <- function() {
  system <- tryCatch(ps::ps_system_memory(), error = function(e) NULL)
  # macOS compresses and swaps on demand, so what it calls available is far less than it will give.
  free <- if (ps::ps_os_type()[["MACOS"]]) system$total else system$avail
  min(free, cgroup_room())
}

# For each version of Linux's control groups: the files that hold a group's limit and its use, and
# the line of memory.stat that counts the cache that can be given back.
cgroup_versions <- list(
  list(pattern = "^0::", mount = "sys/fs/cgroup", limit = "memory.max", used = "memory.current",
       cache = "inactive_file"),
  list(pattern = "^[0-9]+:([^:]*,)?memory(,[^:]*)?:", mount = "sys/fs/cgroup/memory",
       limit = "memory.limit_in_bytes", used = "memory.usage_in_bytes",
       cache = "total_inactive_file")
)

# The bytes left under Linux's control groups, by which containers and batch jobs limit memory. The
# process's own group and each group above it can have a limit, and the one with the least left
# decides. Inside a container, only some of those folders exist. `root` is the root of the file
# system.
cgroup_room <- function(root = "") {
  read <- function(...) {
    path <- file.path(...)
    if (file.access(path, 4) == 0) readLines(path, warn = FALSE) else character()
  }
  number <- function(text) as.double(grep("^[0-9]+$", text, value = TRUE))
  memberships <- read(root, "proc/self/cgroup")
  rooms <- lapply(cgroup_versions, function(version) {
    own <- sub(version$pattern, "", grep(version$pattern, memberships, value = TRUE))
    steps <- setdiff(unlist(strsplit(utils::head(own, 1), "/")), c("", ".."))
    folders <- Reduce(file.path, steps, file.path(root, version$mount), accumulate = TRUE)
    lapply(folders, function(folder) {
      cache <- number(sub(paste0("^", version$cache, " "), "", read(folder, "memory.stat")))
      number(read(folder, version$limit)) - max(0, sum(number(read(folder, version$used)), -cache))
    })
  })
  max(0, min(unlist(rooms), Inf))
}
