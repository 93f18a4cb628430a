smpscope_test(cli smpscope_cli)
