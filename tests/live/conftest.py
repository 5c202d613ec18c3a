from tests.problems.online.conftest import plain_bound as plain_bound
