include(GNUInstallDirs)
install(TARGETS millrace)
