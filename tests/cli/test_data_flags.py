import argparse

from qnnc.cli import data_flags
from qnnc.data.datasets import load_dataset
from qnnc.data.split import split_dataset


def parse(line):
    parser = argparse.ArgumentParser()
    data_flags.add_data_arguments(parser)
    data_flags.add_split_arguments(parser)
    return parser.parse_args(line.split())


def test_the_defaults_are_those_of_the_functions():
    assert data_flags.table_options(parse("")) == {}
    assert data_flags.split_options(parse("")).items() <= split_dataset.__kwdefaults__.items()


def test_every_flag_reaches_its_function(tmp_path):
    path = tmp_path / "t.txt"
    path.write_text("title\n" + "x:a:b:c:1,234:red\ny:a:b:c:?:blue\n" * 3, "utf-16-le")
    args = parse(
        "--label 1 --drop 2,3 --drop 4 --keep 5 --categorical 6 --missing mean --no-header "
        "--skip-rows 1 --delimiter : --decimal comma --sheet 1 --file-encoding utf-16-le "
        "--n-train 4 --n-test 1 --no-standardize --unit-length --no-stratify"
    )
    dataset = load_dataset(path, **data_flags.table_options(args))
    assert dataset.X[0].tolist() == [1.234, 0, 1]
    split = split_dataset(dataset, **data_flags.split_options(args))
    assert (len(split.X_train), len(split.X_test)) == (4, 1)
