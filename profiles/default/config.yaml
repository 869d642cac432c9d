cores: all
# A failed check stops its own study; validation.csv is still written.
keep-going: true
# A killed run resumes without help. Every file is written whole, so no lock is needed.
rerun-incomplete: true
nolock: true
scheduler: greedy
