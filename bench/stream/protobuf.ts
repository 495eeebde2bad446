import protobuf from 'protobufjs';

export const PROTO_FILE = `syntax = "proto3";

message Passenger {
  int64 PassengerId = 1;
  int32 Pclass = 2;
  string Name = 3;
  string Sex = 4;
  optional double Age = 5;
  int32 SibSp = 6;
  int32 Parch = 7;
  string Ticket = 8;
  double Fare = 9;
  optional string Cabin = 10;
  string Embarked = 11;
}

message Prediction {
  string id = 1;
  string model = 2;
  int32 version = 3;
  double prediction = 4;
  repeated double probability = 5;
  Values values = 6;

  message Values {
    int64 PassengerId = 1;
  }
}
`;

const { root } = protobuf.parse(PROTO_FILE, { keepCase: true });

export const PASSENGER_MESSAGE = root.lookupType('Passenger');
export const PREDICTION_MESSAGE = root.lookupType('Prediction');
